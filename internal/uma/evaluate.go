package uma

import (
	"context"
	"net/http"
	"slices"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// evaluate returns an entry for each item of which something is granted. A policy that fails, fails them all.
func (s *Server) evaluate(ctx context.Context, who *pdp.Identity, items []item) ([]entry, error) {
	var entries []entry
	now := s.o.now()
	for _, it := range items {
		d := s.o.Engine.Decide(ctx, pdp.Request{
			Identity: who, Resource: it.resource.judged, Scopes: it.scopes, Context: it.under.context(s.realm), Time: now,
		})
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if d.Err != nil {
			s.o.Log.Warn("a policy failed at the token endpoint", "resource", it.resource.Name, "error", d.Err)
			return nil, refuse(http.StatusInternalServerError, "server_error", "Unexpected error while evaluating permissions")
		}
		// Keycloak can return an entry without scopes for a resource that has some,
		// which its enforcers then read as all of them.
		if !d.Granted || len(d.Scopes) == 0 && len(it.scopes) > 0 {
			continue
		}
		claims := merged(it.under.Pushed)
		for name, values := range d.Claims {
			claims[name] = sortedSet(slices.Concat(claims[name], values))
		}
		entries = append(entries, entry{under: it.under, Entry: wire.Entry{
			ResourceID: it.resource.ID, ResourceName: it.resource.Name, Scopes: d.Scopes, Claims: claims,
		}})
	}
	return entries, nil
}

// holds reports whether there is an entry for the resource, with one of the scopes if any are given.
func holds(entries []entry, resourceID string, scopes []string) bool {
	return slices.ContainsFunc(entries, func(e entry) bool {
		return e.ResourceID == resourceID && (len(scopes) == 0 || len(intersect(scopes, e.Scopes)) > 0)
	})
}
