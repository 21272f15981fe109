package uma

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// A record is one version of a resource, and never changes.
type record struct {
	*store.Resource
	// judged is the resource as the PDP sees it. Each version has its own, which is what
	// ends the decisions that were cached for the last.
	judged *pdp.Resource
	// fixed says that the resource comes from the policy file.
	fixed bool
}

// strategies holds the PDP's strategies by their stored names. The zero value, for a name
// that is not here, is the strictest.
var strategies = map[string]pdp.Strategy{
	"UNANIMOUS": pdp.Unanimous, "AFFIRMATIVE": pdp.Affirmative, "CONSENSUS": pdp.Consensus,
}

func fixedRecord(r *pdp.Resource) *record {
	return &record{fixed: true, judged: r, Resource: &store.Resource{
		ID: cmp.Or(r.ID, r.Name), Owner: r.Owner, Name: r.Name, DisplayName: r.DisplayName, Type: r.Type, IconURI: r.IconURI,
		URIs: r.URIs, Scopes: r.Scopes, OwnerManagedAccess: r.OwnerManagedAccess, Attributes: r.Attributes,
	}}
}

func registeredRecord(r *store.Resource) *record {
	return &record{Resource: r, judged: &pdp.Resource{
		ID: r.ID, Owner: r.Owner, Name: r.Name, DisplayName: r.DisplayName, Type: r.Type, IconURI: r.IconURI,
		URIs: r.URIs, Scopes: r.Scopes, OwnerManagedAccess: r.OwnerManagedAccess, Attributes: r.Attributes,
		Shares: sharesOf(r),
	}}
}

// sharesOf returns, as Keycloak makes them, one permission for each requester who has
// been granted something, and one for each policy.
func sharesOf(r *store.Resource) []pdp.Share {
	var shares []pdp.Share
	place := map[string]int{}
	for _, g := range r.Grants {
		if !g.Granted {
			continue
		}
		i, ok := place[g.Requester]
		if !ok {
			i, place[g.Requester] = len(shares), len(shares)
			shares = append(shares, pdp.Share{Name: "shared with " + g.Requester, Subjects: []string{g.Requester}})
		}
		if g.Scope != "" {
			shares[i].Scopes = append(shares[i].Scopes, g.Scope)
		}
	}
	for _, p := range r.Policies {
		shares = append(shares, pdp.Share{
			Name: p.Name, Scopes: p.Scopes, Subjects: p.Subjects, Roles: p.Roles, Groups: p.Groups, Clients: p.Clients,
			Condition: p.Condition, Strategy: strategies[p.Strategy],
		})
	}
	return shares
}

// grantedTo returns the scopes that grants give a subject; ok is false if there is no grant.
func (r *record) grantedTo(subject string) (scopes []string, ok bool) {
	for _, g := range r.Grants {
		if g.Granted && g.Requester == subject {
			if ok = true; g.Scope != "" {
				scopes = append(scopes, g.Scope)
			}
		}
	}
	return scopes, ok
}

// patterns returns those of the app's own URIs that match more than one path.
func (r *record) patterns() []*pathmatch.Pattern {
	var patterns []*pathmatch.Pattern
	for _, uri := range r.URIs {
		if r.Owner != "" || !strings.ContainsAny(uri, "*{") {
			continue
		}
		if p, err := parsePattern(uri); err == nil {
			patterns = append(patterns, p)
		}
	}
	return patterns
}

func parsePattern(uri string) (*pathmatch.Pattern, error) {
	return pathmatch.ParsePattern(plainPath(uri))
}

// plainPath spells a URI without its escapes and its last slash.
func plainPath(uri string) string {
	if decoded, err := url.PathUnescape(uri); err == nil {
		uri = decoded
	}
	if len(uri) > 1 {
		return strings.TrimSuffix(uri, "/")
	}
	return uri
}

func byName(a, b *record) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) }

// sortedSet returns the values sorted, each once, in a slice of their own.
func sortedSet(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }

// intersect returns those of a that are in b.
func intersect(a, b []string) []string {
	return slices.DeleteFunc(slices.Clone(a), func(s string) bool { return !slices.Contains(b, s) })
}
