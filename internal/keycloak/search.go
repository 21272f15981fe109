package keycloak

import (
	"context"
	"crypto/sha256"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// maxSpellings bounds the calls of one search.
const maxSpellings = 6

// A searchKey is a digest, since paths are long and anybody can choose them.
type searchKey struct {
	uri      [32]byte
	serverID string
}

// A Listing is resources that were read all at once.
type Listing struct {
	Catalog *enforcer.Catalog
	// ServerID is the owner that Keycloak gives the resource server's own resources.
	ServerID string
}

// Find returns the resources at a URI: those in the listing, and those that Keycloak has besides.
func (r *Remote) Find(ctx context.Context, l Listing, uri string, anonymous bool) ([]*pdp.Resource, error) {
	listed, err := l.Catalog.Find(ctx, uri, anonymous)
	if err != nil {
		return nil, err
	}
	found, err := r.search(ctx, l.ServerID, uri, anonymous)
	if err != nil || len(found) == 0 {
		return listed, err
	}
	if r.o.Config.LazyResources {
		if found, err = enforcer.NewCatalog(found).Find(ctx, uri, anonymous); err != nil {
			return nil, err
		}
	}
	return union(listed, found), nil
}

// search returns the resources at a URI. With lazy-resources it adds the pattern that Keycloak would pick.
func (r *Remote) search(ctx context.Context, serverID, uri string, anonymous bool) ([]*pdp.Resource, error) {
	key := searchKey{sha256.Sum256([]byte(uri)), serverID}
	if found, ok := r.searches.Peek(key); ok {
		return found, nil
	}
	spellings := spellingsOf(uri)
	return r.searches.Get(ctx, key, r.admit(anonymous, len(spellings)), func(ctx context.Context) ([]*pdp.Resource, time.Duration, error) {
		replies := make([][]wire.Resource, len(spellings))
		calls, callCtx := errgroup.WithContext(ctx)
		for i, spelling := range spellings {
			calls.Go(func() (err error) {
				replies[i], err = r.o.Client.ResourcesAt(callCtx, spelling, i == 0 && r.o.Config.LazyResources)
				return err
			})
		}
		if err := calls.Wait(); err != nil {
			return nil, 0, err
		}
		found := union(nil, resourcesOf(slices.Concat(replies...), serverID))
		at, err := enforcer.NewCatalog(found).Find(ctx, uri, anonymous)
		if !r.o.Config.LazyResources {
			found = at
		}
		if len(at) == 0 {
			return found, r.o.Config.Cache.Missing, err
		}
		return found, r.o.Config.Cache.Found, err
	})
}

// spellingsOf returns the usual ways to write a decoded path as a resource's URI. Keycloak compares them as text.
func spellingsOf(uri string) []string {
	spellings := []string{uri}
	if escaped := strings.ReplaceAll((&url.URL{Path: uri}).EscapedPath(), "%252F", "%2F"); escaped != uri {
		spellings = append(spellings, escaped)
	}
	if folded := pathmatch.Fold(uri); folded != strings.ToLower(uri) {
		spellings = append(spellings, folded) // Routes take "ſ" for "s" where case is ignored, and Keycloak does not.
	}
	if uri != "/" {
		for _, s := range spellings {
			spellings = append(spellings, s+"/")
		}
	}
	return spellings
}

// union appends to a copy of known the resources whose ids it lacks.
func union(known, more []*pdp.Resource) []*pdp.Resource {
	all := slices.Clip(known)
	for _, m := range more {
		if !slices.ContainsFunc(all, func(r *pdp.Resource) bool { return r.ID == m.ID }) {
			all = append(all, m)
		}
	}
	return all
}

// resourcesOf keeps what routing needs; Keycloak holds the rest.
func resourcesOf(list []wire.Resource, serverID string) []*pdp.Resource {
	resources := make([]*pdp.Resource, len(list))
	for i, w := range list {
		resources[i] = &pdp.Resource{
			ID: w.ID, Name: w.Name, DisplayName: w.DisplayName, Type: w.Type,
			URIs: w.URIs, Scopes: w.ScopeNames(), OwnerManagedAccess: w.OwnerManagedAccess,
		}
		if w.Owner.ID != serverID {
			resources[i].Owner = w.Owner.ID
		}
	}
	return resources
}
