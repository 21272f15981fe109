package mirror

import (
	"context"
	"strings"
	"sync"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// A snapshot is one whole copy, ready to decide.
type snapshot struct {
	*Mirror
	reading *reading
	engine  *pdp.Engine
	local   *enforcer.Local
	state   enforcer.State
	plans   map[*pdp.Resource]*plan
	// instanceRoots holds the first segments of the URIs of users' resources.
	instanceRoots map[string]bool
	// distrusted holds the ids of resources on which a sample disagreed, until the policies change.
	distrusted *sync.Map
	// reported counts the referrals that the log has told of, by reason.
	reported map[string]int
}

func (m *Mirror) build(r *reading) (*snapshot, error) {
	settings := r.rules
	settings.Resources = r.resources
	model, _, err := authz.FromAdmin(settings, r.names.Directory)
	if err != nil {
		return nil, err
	}
	model.TimeZone = m.o.Config.Mirror.TimeZone
	engine, err := pdp.Compile(model)
	if err != nil {
		return nil, err
	}
	s := &snapshot{
		Mirror: m, reading: r, engine: engine, local: enforcer.NewLocal(engine, m.o.CacheSize),
		plans: planAll(engine, r), instanceRoots: map[string]bool{}, distrusted: &sync.Map{},
	}
	s.state = enforcer.State{Catalog: enforcer.NewCatalog(engine.Resources()), Decider: s, Finder: s}
	for _, resource := range engine.Resources() {
		for _, uri := range resource.URIs {
			if resource.Owner != "" {
				s.instanceRoots[rootOf(uri)] = true
			}
		}
	}
	return s, nil
}

func rootOf(uri string) string {
	root, _, _ := strings.Cut(strings.TrimPrefix(uri, "/"), "/")
	return pathmatch.Fold(root)
}

// Find implements enforcer.Finder. Where users have resources, one may have been
// made since the sync, and the route's own resource must not answer for it.
func (s *snapshot) Find(ctx context.Context, uri string, anonymous bool) ([]*pdp.Resource, error) {
	listed, err := s.state.Catalog.Find(ctx, uri, anonymous)
	if len(listed) > 0 || !s.instanceRoots[rootOf(uri)] || !s.o.Admin.Answering() {
		return listed, err
	}
	found, err := s.remote.Find(ctx, keycloak.Listing{Catalog: s.state.Catalog, ServerID: s.reading.rules.ID}, uri, anonymous)
	if err != nil && ctx.Err() == nil && !s.o.Client.Answering() {
		return listed, nil // While Keycloak is down, the copy decides.
	}
	return found, err
}

// whyReferred says why no caller's request for a resource is decided here, if that is so.
func (s *snapshot) whyReferred(r *pdp.Resource) string {
	p := s.plans[r]
	if p == nil {
		return "it is newer than the mirror"
	}
	if _, distrusted := s.distrusted.Load(r.ID); distrusted {
		return "Keycloak disagreed with a decision of the mirror"
	}
	return p.referred
}

func (s *snapshot) referrals() []Referral {
	var all []Referral
	for _, r := range s.engine.Resources() {
		if why := s.whyReferred(r); why != "" {
			all = append(all, Referral{r, why})
		}
	}
	return all
}
