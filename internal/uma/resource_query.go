package uma

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

func (s *Server) listResources(c *call) error {
	query, err := c.readQuery()
	if err != nil {
		return err
	}
	found, err := s.queryResources(c, query)
	if err != nil {
		return err
	}
	slices.SortFunc(found, byName)
	if found, err = page(query, found); err != nil {
		return err
	}
	if !flag(query, "deep", false) {
		ids := make([]string, len(found))
		for i, r := range found {
			ids[i] = r.ID
		}
		return c.reply(http.StatusOK, ids)
	}
	names, err := s.usernames(c.Context(), ownersOf(found))
	if err != nil {
		return err
	}
	shown := make([]wire.Resource, len(found))
	for i, r := range found {
		shown[i] = s.showResource(r.Resource)
		shown[i].Owner.Name = names[r.Owner]
	}
	return c.reply(http.StatusOK, shown)
}

// queryResources returns the resources that the caller manages and that pass every filter.
func (s *Server) queryResources(c *call, query url.Values) ([]*record, error) {
	id, uri := query.Get("_id"), query.Get("uri")
	owner, byOwner := c.owner(), c.user != nil
	if value := query.Get("owner"); value != "" {
		subject, ok, err := s.partyFilter(c.Context(), value)
		if !ok || !c.manages(subject) {
			return nil, err
		}
		owner, byOwner = subject, true
	}
	var found []*record
	switch {
	case uri != "":
		found = c.index.find(uriTerm(uri))
	case id != "":
		if r := c.index.get(id); r != nil {
			found = append(found, r)
		}
	case byOwner:
		found = c.index.find(term{ownedBy, owner})
	default:
		found = c.index.all()
	}
	name, isType, isScope := containing(query.Get("name")), containing(query.Get("type")), containing(query.Get("scope"))
	if want := query.Get("name"); want != "" && flag(query, "exactName", false) {
		name = func(s string) bool { return strings.EqualFold(s, want) }
	}
	byScope := query.Get("scope") != ""
	found = slices.DeleteFunc(found, func(r *record) bool {
		return byOwner && r.Owner != owner || id != "" && r.ID != id || !name(r.Name) || !isType(r.Type) ||
			byScope && !slices.ContainsFunc(r.Scopes, isScope)
	})
	if len(found) == 0 && c.user == nil && flag(query, "matchingUri", false) {
		return c.index.bestMatch(uri), nil
	}
	return found, nil
}

// containing returns a test for texts that hold part, in any letter case.
func containing(part string) func(string) bool {
	part = strings.ToLower(part)
	return func(s string) bool { return part == "" || strings.Contains(strings.ToLower(s), part) }
}

func ownersOf(records []*record) []string {
	owners := make([]string, len(records))
	for i, r := range records {
		owners[i] = r.Owner
	}
	return owners
}
