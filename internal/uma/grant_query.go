package uma

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

type heldGrant struct {
	resource *record
	*store.Grant
}

func (s *Server) listGrants(c *call) error {
	query, err := c.readQuery()
	if err != nil {
		return err
	}
	found, err := s.queryGrants(c, query)
	if err != nil {
		return err
	}
	slices.SortFunc(found, func(a, b heldGrant) int { return cmp.Compare(a.ID, b.ID) })
	if found, err = page(query, found); err != nil {
		return err
	}
	shown := make([]grantForm, len(found))
	var parties []string
	for i, g := range found {
		shown[i], parties = s.showGrant(g.resource, *g.Grant), append(parties, g.resource.Owner, g.Requester)
	}
	if flag(query, "returnNames", false) {
		names, err := s.usernames(c.Context(), parties)
		if err != nil {
			return err
		}
		for i, g := range found {
			shown[i].ResourceName, shown[i].ScopeName = g.resource.Name, g.Scope
			shown[i].OwnerName, shown[i].RequesterName = names[g.resource.Owner], names[g.Requester]
		}
	}
	return c.reply(http.StatusOK, shown)
}

func (s *Server) countGrants(c *call) error {
	query, err := c.readQuery()
	if err != nil {
		return err
	}
	found, err := s.queryGrants(c, query)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, len(found))
}

// queryGrants returns the grants that pass every filter; for a user, only those they are party to.
func (s *Server) queryGrants(c *call, query url.Values) ([]heldGrant, error) {
	parties := map[string]string{}
	for _, role := range []string{"owner", "requester"} {
		if value := query.Get(role); value != "" {
			subject, ok, err := s.partyFilter(c.Context(), value)
			if !ok {
				return nil, err
			}
			parties[role] = subject
		}
	}
	owner, byOwner := parties["owner"]
	requester, byRequester := parties["requester"]
	var resources []*record
	switch id := query.Get("resourceId"); {
	case id != "":
		if r := c.index.get(id); r != nil {
			resources = append(resources, r)
		}
	case byOwner:
		resources = c.index.find(term{ownedBy, owner})
	case byRequester:
		resources = c.index.find(term{askedBy, requester})
	case c.user != nil:
		others := slices.DeleteFunc(c.index.find(term{askedBy, c.owner()}), func(r *record) bool { return r.Owner == c.owner() })
		resources = slices.Concat(others, c.index.find(term{ownedBy, c.owner()}))
	default:
		resources = c.index.all()
	}
	scope, byState, granted := query.Get("scopeId"), query.Get("granted") != "", flag(query, "granted", false)
	var found []heldGrant
	for _, r := range resources {
		for i, g := range r.Grants {
			if (c.manages(r.Owner) || c.manages(g.Requester)) &&
				(!byOwner || r.Owner == owner) && (!byRequester || g.Requester == requester) &&
				(scope == "" || g.Scope == scope) && (!byState || g.Granted == granted) {
				found = append(found, heldGrant{r, &r.Grants[i]})
			}
		}
	}
	return found, nil
}
