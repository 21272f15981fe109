package uma

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/google/uuid"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

// A grantForm is a grant as the protocol has it: Keycloak's permission ticket record.
type grantForm struct {
	ID            string `json:"id"`
	Owner         string `json:"owner"`
	Resource      string `json:"resource"`
	Scope         string `json:"scope,omitempty"`
	Granted       bool   `json:"granted"`
	Requester     string `json:"requester"`
	ScopeName     string `json:"scopeName,omitempty"`
	ResourceName  string `json:"resourceName,omitempty"`
	OwnerName     string `json:"ownerName,omitempty"`
	RequesterName string `json:"requesterName,omitempty"`
}

var (
	errNotOwner = refuse(http.StatusForbidden, "not_authorised", "Only the resource's owner manages access to it.")
	errNoGrant  = invalidRequest("invalid_ticket")
)

func invalidPermission(format string, args ...any) error {
	return refuse(http.StatusBadRequest, "invalid_permission", format, args...)
}

// canShare reports whether a scope is the owner's to give. One that the resource only
// inherits is not: a share beats every denial, and the owner may not have it themselves.
func canShare(r *store.Resource, scope string) bool {
	return slices.Contains(r.Scopes, scope) || scope == "" && len(r.Scopes) == 0
}

func hasGrant(r *store.Resource, requester, scope string) bool {
	return slices.ContainsFunc(r.Grants, func(g store.Grant) bool { return g.Requester == requester && g.Scope == scope })
}

// checkRoom refuses one more grant, or one more pending request, past the resource's limit.
func checkRoom(r *store.Resource, granted bool) error {
	n := 0
	for _, g := range r.Grants {
		if g.Granted == granted {
			n++
		}
	}
	switch {
	case granted && n >= maxGrantsPerResource:
		return overLimit("A resource may have at most %d grants: share it by a policy.", maxGrantsPerResource)
	case !granted && n >= maxPendingPerResource:
		return overLimit("A resource may have at most %d pending requests.", maxPendingPerResource)
	}
	return nil
}

// newID returns an id that sorts by the time of its making.
func newID() string { return uuid.Must(uuid.NewV7()).String() }

func (s *Server) createGrant(c *call) error {
	var body grantForm
	if err := c.decode(&body); err != nil {
		return err
	}
	switch {
	case body.ID != "":
		return invalidPermission("created permissions should not have id")
	case body.Resource == "":
		return invalidPermission("created permissions should have resource")
	case body.Requester == "" && body.RequesterName == "":
		return invalidPermission("created permissions should have requester or requesterName")
	}
	noResource := refuse(http.StatusBadRequest, "invalid_resource_id", "Resource set with id [%.255s] does not exist.", body.Resource)
	r := c.index.get(body.Resource)
	switch {
	case r == nil:
		return noResource
	case !c.manages(r.Owner):
		return errNotOwner
	case r.fixed:
		return errFixed
	}
	requester, err := s.requesterOf(c.Context(), body)
	if err != nil {
		return err
	}
	g := store.Grant{ID: newID(), Requester: requester, Scope: cmp.Or(body.ScopeName, body.Scope), Granted: body.Granted}
	err = s.update(c.Context(), r, func(x *index, r *store.Resource) error { return addGrant(x, r, g) })
	if errors.Is(err, store.ErrNotFound) {
		return noResource
	} else if err != nil {
		return err
	}
	return c.reply(http.StatusOK, s.showGrant(r, g))
}

func (s *Server) requesterOf(ctx context.Context, body grantForm) (subject string, err error) {
	if body.Requester != "" {
		subject, err = s.userByID(ctx, body.Requester)
	} else {
		subject, err = s.userByName(ctx, body.RequesterName)
	}
	if errors.Is(err, errNoUser) {
		return "", invalidPermission("requester %v", err)
	}
	return subject, err
}

func addGrant(x *index, r *store.Resource, g store.Grant) error {
	switch {
	case !r.OwnerManagedAccess:
		return invalidPermission("permission can only be created for resources with user-managed access enabled")
	case canShare(r, g.Scope):
	case g.Scope == "":
		return invalidPermission("created permissions should have scope or scopeName")
	case !x.knowsScope(g.Scope):
		return refuse(http.StatusBadRequest, "invalid_scope", "Scope [%.255s] is invalid", g.Scope)
	default:
		return refuse(http.StatusBadRequest, "invalid_resource_id", "Resource set with id [%s] does not have Scope [%s]", r.ID, g.Scope)
	}
	if hasGrant(r, g.Requester, g.Scope) {
		return invalidPermission("Permission already exists")
	}
	if err := checkRoom(r, g.Granted); err != nil {
		return err
	}
	r.Grants = append(r.Grants, g)
	return nil
}

// updateGrant grants a request, or with granted: false deletes it.
func (s *Server) updateGrant(c *call) error {
	var body grantForm
	if err := c.decode(&body); err != nil {
		return err
	}
	err := s.changeGrant(c, body.ID, func(r *store.Resource, i int) error {
		switch {
		case !c.manages(r.Owner):
			return errNotOwner
		case !body.Granted:
			r.Grants = slices.Delete(r.Grants, i, i+1)
		case !r.Grants[i].Granted:
			if err := checkRoom(r, true); err != nil {
				return err
			}
			r.Grants[i].Granted = true
		}
		return nil
	})
	return c.finish(http.StatusNoContent, err)
}

func (s *Server) deleteGrant(c *call) error {
	err := s.changeGrant(c, c.PathValue("id"), func(r *store.Resource, i int) error {
		if !c.manages(r.Owner) && !c.manages(r.Grants[i].Requester) {
			return errNotOwner
		}
		r.Grants = slices.Delete(r.Grants, i, i+1)
		return nil
	})
	return c.finish(http.StatusNoContent, err)
}

// changeGrant hands change the resource that holds a grant, and the grant's place in it.
func (s *Server) changeGrant(c *call, id string, change func(r *store.Resource, i int) error) error {
	holder := c.index.first(term{holding, id})
	if holder == nil {
		return errNoGrant
	}
	err := s.update(c.Context(), holder, func(_ *index, r *store.Resource) error {
		i := slices.IndexFunc(r.Grants, func(g store.Grant) bool { return g.ID == id })
		if i < 0 {
			return store.ErrNotFound
		}
		return change(r, i)
	})
	if errors.Is(err, store.ErrNotFound) {
		return errNoGrant
	}
	return err
}

// submit asks the owners for what a ticket names and the entries lack.
func (s *Server) submit(t *tokenRequest, entries []entry) error {
	requester := t.owner()
	if !isSubject(requester) {
		return nil
	}
	for _, asked := range t.ticket.Permissions {
		r := t.index.get(asked.ResourceID)
		if r == nil || r.fixed || r.Owner == "" || r.Owner == requester {
			continue
		}
		if len(toRequest(r.Resource, requester, asked.Scopes, entries)) == 0 {
			continue // a client that keeps trying writes nothing
		}
		err := s.update(t.Context(), r, func(x *index, r *store.Resource) error {
			scopes := toRequest(r, requester, asked.Scopes, entries)
			if len(scopes) > 0 && x.pendingOf(requester)+len(scopes) > maxPendingPerRequester {
				return overLimit("A user may have at most %d pending requests: withdraw some.", maxPendingPerRequester)
			}
			for _, scope := range scopes {
				if err := addGrant(x, r, store.Grant{ID: newID(), Requester: requester, Scope: scope}); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return err
		}
	}
	return nil
}

// toRequest returns the scopes that the owner could give, and has not been asked for.
func toRequest(r *store.Resource, requester string, asked []string, entries []entry) []string {
	if !r.OwnerManagedAccess {
		return nil
	}
	if len(asked) == 0 {
		asked = r.Scopes
	}
	if len(asked) == 0 {
		if holds(entries, r.ID, nil) {
			return nil
		}
		asked = []string{""}
	}
	return slices.DeleteFunc(sortedSet(asked), func(scope string) bool {
		return !canShare(r, scope) || hasGrant(r, requester, scope) || holds(entries, r.ID, []string{scope})
	})
}

func (s *Server) showGrant(r *record, g store.Grant) grantForm {
	return grantForm{ID: g.ID, Owner: s.ownerID(r.Owner), Resource: r.ID, Scope: g.Scope, Granted: g.Granted, Requester: g.Requester}
}
