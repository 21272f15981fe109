package keycloak

import (
	"context"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// plainURI matches a literal URI that a search for the request's path is sure to find.
var plainURI = regexp.MustCompile(`^(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)+$`)

// lazy looks up resources with literal URIs path by path. Patterns it takes from
// the list: Keycloak's matcher depends on order and ignores a suffix's directory,
// so its pick may be added to the candidates, but never trusted to be the best.
type lazy struct{ *Authority }

// A keptResource is one that a search might miss, with the folded text that begins each path that it may serve.
type keptResource struct {
	resource *pdp.Resource
	prefixes []string
}

// keep drops the resources that a search finds whenever they matter.
func keep(all []*pdp.Resource, routes []enforcer.Route) (resources []*pdp.Resource, kept map[string]keptResource) {
	kept = map[string]keptResource{}
	named := map[string][]string{}
	for _, r := range routes {
		named[r.Resource] = append(named[r.Resource], r.Path)
	}
	for _, r := range all {
		if named[r.Name] == nil && !slices.ContainsFunc(r.URIs, func(uri string) bool { return !plainURI.MatchString(uri) }) {
			continue
		}
		k := keptResource{resource: r}
		for _, pattern := range slices.Concat(r.URIs, named[r.Name]) {
			k.prefixes = append(k.prefixes, literalPrefix(pattern))
		}
		resources, kept[r.ID] = append(resources, r), k
	}
	return resources, kept
}

// literalPrefix returns the plain segments with which a pattern begins.
func literalPrefix(pattern string) string {
	for pattern != "" && !plainURI.MatchString(pattern) {
		pattern = pattern[:max(strings.LastIndexByte(pattern, '/'), 0)]
	}
	return pathmatch.Fold(pattern)
}

// Locate implements enforcer.Locator.
func (z lazy) Locate(ctx context.Context, paths []string, anonymous bool) (*enforcer.Catalog, error) {
	l, err := z.list.Get(ctx)
	if err != nil {
		return nil, err
	}
	var found []*pdp.Resource
	for _, path := range paths {
		more, err := z.search(ctx, l.ServerID, path, anonymous)
		if err != nil {
			return nil, err
		}
		found = union(found, more)
	}
	if !slices.ContainsFunc(found, l.lacks) {
		return l.Catalog, nil
	}
	var candidates []*pdp.Resource
	for _, path := range paths {
		path = pathmatch.Fold(path)
		for _, k := range l.kept {
			if slices.ContainsFunc(k.prefixes, func(prefix string) bool { return strings.HasPrefix(path, prefix) }) {
				candidates = append(candidates, k.resource)
			}
		}
	}
	return enforcer.NewCatalog(append(candidates, found...)), nil
}

// lacks reports whether r makes a route that the list's catalog does not have.
func (l *list) lacks(r *pdp.Resource) bool {
	return r.Owner == "" && !reflect.DeepEqual(l.kept[r.ID].resource, r)
}

// Find implements enforcer.Finder.
func (z lazy) Find(ctx context.Context, uri string, anonymous bool) ([]*pdp.Resource, error) {
	l, err := z.list.Get(ctx)
	if err != nil {
		return nil, err
	}
	return l.Find(ctx, uri, anonymous)
}
