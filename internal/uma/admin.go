package uma

import (
	"context"
	"slices"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

// ErrNotFound says that no registered resource, grant or policy has the id.
var ErrNotFound = store.ErrNotFound

// A Listing is a registered resource as the operator sees it. It must not be changed.
type Listing struct {
	store.Resource
	// Usernames holds the last known name of the owner and of each user it is shared with, by subject.
	Usernames map[string]string
}

// Search returns a page of the registered resources, by name, and how many match in all.
// The text may be part of an id, name, type or URI, or an owner's whole id or username.
func (s *Server) Search(ctx context.Context, text string, offset, limit int) (listings []Listing, total int, err error) {
	x, err := s.current(ctx)
	if err != nil {
		return nil, 0, err
	}
	owner, isOwner, err := s.partyFilter(ctx, text)
	if err != nil {
		return nil, 0, err
	}
	has := containing(text)
	found := slices.DeleteFunc(x.all(), func(r *record) bool {
		matches := isOwner && r.Owner == owner || has(r.ID) || has(r.Name) || has(r.Type) || slices.ContainsFunc(r.URIs, has)
		return r.fixed || !matches
	})
	slices.SortFunc(found, byName)
	rest := found[min(max(offset, 0), len(found)):]
	for _, r := range rest[:min(max(limit, 0), len(rest))] {
		l, err := s.listing(ctx, r)
		if err != nil {
			return nil, 0, err
		}
		listings = append(listings, l)
	}
	return listings, len(found), nil
}

// Describe returns one registered resource.
func (s *Server) Describe(ctx context.Context, resourceID string) (Listing, error) {
	x, err := s.current(ctx)
	if err != nil {
		return Listing{}, err
	}
	r := x.get(resourceID)
	if r == nil || r.fixed {
		return Listing{}, ErrNotFound
	}
	return s.listing(ctx, r)
}

func (s *Server) listing(ctx context.Context, r *record) (Listing, error) {
	subjects := []string{r.Owner}
	for _, g := range r.Grants {
		subjects = append(subjects, g.Requester)
	}
	for _, p := range r.Policies {
		subjects = append(subjects, p.Subjects...)
	}
	names, err := s.usernames(ctx, subjects)
	return Listing{*r.Resource, names}, err
}

// Revoke deletes a grant, a pending request or an owner's policy, whoever made it.
func (s *Server) Revoke(ctx context.Context, id string) error {
	x, err := s.current(ctx)
	if err != nil {
		return err
	}
	r := x.first(term{holding, id})
	if r == nil {
		return ErrNotFound
	}
	return s.unshare(ctx, r, id)
}

func (s *Server) unshare(ctx context.Context, holder *record, id string) error {
	return s.update(ctx, holder, func(_ *index, r *store.Resource) error {
		before := len(r.Grants) + len(r.Policies)
		r.Grants = slices.DeleteFunc(r.Grants, func(g store.Grant) bool { return g.ID == id })
		r.Policies = slices.DeleteFunc(r.Policies, func(p store.Policy) bool { return p.ID == id })
		if len(r.Grants)+len(r.Policies) == before {
			return ErrNotFound
		}
		return nil
	})
}
