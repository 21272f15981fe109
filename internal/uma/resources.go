package uma

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/pdp"
)

var (
	errNoResource  = refuse(http.StatusNotFound, "not_found", "No resource has this id.")
	errNotYours    = refuse(http.StatusForbidden, "forbidden", "The resource belongs to someone else.")
	errFixed       = refuse(http.StatusForbidden, "forbidden", "The resource comes from the policy file, and can be changed only there.")
	errAppsToClaim = refuse(http.StatusForbidden, "forbidden", "Only the app may choose a resource's id, or an owner other than the caller.")
)

func (s *Server) createResource(c *call) error {
	var body wire.Resource
	if err := c.decode(&body); err != nil {
		return err
	}
	owner, err := s.ownerOf(c, body.Owner)
	if err != nil {
		return err
	}
	if c.user != nil && (owner != c.user.Subject || body.ID != "") {
		return errAppsToClaim
	}
	if strings.HasPrefix(owner, pdp.OwnerByName) {
		return invalidRequest("a subject that begins with [%s] cannot own a resource: policies would take it for a name", pdp.OwnerByName)
	}
	r := &store.Resource{ID: cmp.Or(body.ID, uuid.NewString()), Owner: owner}
	if err := cmp.Or(checkID(r.ID), define(r, &body)); err != nil {
		return err
	}
	names, err := s.usernames(c.Context(), []string{owner})
	if err != nil {
		return err
	}
	err = s.write(c.Context(), func(x *index) error {
		switch {
		case x.get(r.ID) != nil:
			return refuse(http.StatusConflict, "invalid_request", "Resource with id [%s] already exists.", r.ID)
		case x.registered() >= s.o.Config.MaxResources:
			return overLimit("The app has reached its limit of %d resources.", s.o.Config.MaxResources)
		case c.user != nil && x.count(term{ownedBy, owner}) >= maxResourcesPerUser:
			return overLimit("A user may register at most %d resources.", maxResourcesPerUser)
		}
		if err := checkClashes(c, x, r); err != nil {
			return err
		}
		return s.db.CreateResource(c.Context(), r)
	})
	if err != nil {
		return resourceError(err, r.Name)
	}
	shown := s.showResource(r)
	shown.Owner.Name = names[owner]
	c.w.Header().Set("Location", s.issuer+resourcesPath+"/"+url.PathEscape(r.ID))
	return c.reply(http.StatusCreated, shown)
}

func checkID(id string) error {
	if id == "." || id == ".." || strings.ContainsAny(id, "/#") {
		return invalidRequest("_id must not be . or .., nor hold / or #")
	}
	return checkNames("_id", id)
}

// ownerOf resolves the owner that a body names, or else gives the caller.
func (s *Server) ownerOf(c *call, named *wire.Owner) (string, error) {
	if named == nil {
		return c.owner(), nil
	}
	value, resolve := named.ID, s.user
	if value == "" {
		value, resolve = named.Name, s.userByName
	}
	if value == "" {
		// An app that lost its user's id must not get a resource that makes routes.
		return "", invalidRequest("owner is empty: leave it out for a resource of the caller's own")
	}
	subject, err := resolve(c.Context(), value)
	switch {
	case s.isApp(value) && err == nil:
		return "", invalidRequest("owner [%s] is both the app and a user: give the user's id, or leave owner out for the app", value)
	case s.isApp(value) && errors.Is(err, errNoUser):
		return "", nil
	case errors.Is(err, errNoUser):
		return "", invalidRequest("owner %v", err)
	}
	return subject, err
}

// define gives a resource what a body says of it. Attributes stay if the body has none.
func define(r *store.Resource, body *wire.Resource) error {
	r.Name, r.DisplayName, r.IconURI, r.OwnerManagedAccess = body.Name, body.DisplayName, body.IconURI, body.OwnerManagedAccess
	if r.Type = body.Type; isBlank(r.Type) {
		r.Type = ""
	}
	r.URIs = sortedSet(slices.DeleteFunc(append(body.URIs, body.URI), isBlank))
	r.Scopes = body.ScopeNames()
	if len(body.Attributes) > maxListLength {
		return invalidRequest("attributes has %d names; the limit is %d", len(body.Attributes), maxListLength)
	}
	if body.Attributes != nil {
		r.Attributes = attributes{}
	}
	for name, values := range body.Attributes {
		if r.Attributes[name] = values; len(values) == 0 {
			delete(r.Attributes, name)
		}
		if err := checkNames("an attribute's name", name); err != nil {
			return err
		}
	}
	return cmp.Or(
		checkNames("name", r.Name), checkText("displayName", maxNameBytes, r.DisplayName), checkText("type", maxNameBytes, r.Type),
		checkText("icon_uri", maxURIBytes, r.IconURI), checkText("uris", maxURIBytes, r.URIs...), checkNames("scopes", r.Scopes...),
		checkURIs(r),
	)
}

// checkURIs refuses a path that would not protect what it seems to.
func checkURIs(r *store.Resource) error {
	for _, uri := range r.URIs {
		if !strings.HasPrefix(uri, "/") {
			continue
		}
		p, err := parsePattern(uri)
		if r.Owner != "" && strings.Contains(uri, "%") {
			continue // its escapes may stand for any character of a real path
		}
		if err != nil {
			return invalidRequest("uris: %v", err)
		}
		if r.Owner != "" && !p.IsLiteral() {
			return invalidRequest("uris: %q is a pattern, but a user's resource makes no route: give its one path", uri)
		}
	}
	return nil
}

// checkClashes leaves clashes of names among registered resources to the store, which sees all replicas.
func checkClashes(c *call, x *index, r *store.Resource) error {
	if x.fixed[nameTerm(r.Owner, r.Name)] != nil {
		return store.ErrDuplicate
	}
	if c.user == nil {
		return nil
	}
	// Two resources at one URI tie, which would let a user lock another out.
	old := x.get(r.ID)
	for _, uri := range r.URIs {
		there := x.find(uriTerm(uri))
		if !slices.Contains(there, old) && slices.ContainsFunc(there, func(o *record) bool { return o.Owner != r.Owner }) {
			return refuse(http.StatusConflict, "invalid_request", "Another owner's resource has the URI [%s].", uri)
		}
	}
	return nil
}

func resourceError(err error, name string) error {
	switch {
	case errors.Is(err, store.ErrDuplicate):
		return refuse(http.StatusConflict, "invalid_request", "Resource with name [%s] already exists.", name)
	case errors.Is(err, store.ErrNotFound):
		return errNoResource
	}
	return err
}

// resource returns the resource that the path names, if the caller manages it.
func (c *call) resource() (*record, error) {
	r := c.index.get(c.PathValue("id"))
	switch {
	case r == nil:
		return nil, errNoResource
	case !c.manages(r.Owner):
		return nil, errNotYours
	case r.fixed && c.Method != http.MethodGet:
		return nil, errFixed
	}
	return r, nil
}

func (s *Server) readResource(c *call) error {
	r, err := c.resource()
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, s.showResource(r.Resource))
}

func (s *Server) updateResource(c *call) error {
	r, err := c.resource()
	if err != nil {
		return err
	}
	var body wire.Resource
	if err := c.decode(&body); err != nil {
		return err
	}
	err = s.update(c.Context(), r, func(x *index, r *store.Resource) error {
		if err := define(r, &body); err != nil {
			return err
		}
		dropLostScopes(r)
		return checkClashes(c, x, r)
	})
	return c.finish(http.StatusNoContent, resourceError(err, body.Name))
}

// dropLostScopes ends the sharing of scopes that a resource no longer has, so that it does
// not return with them.
func dropLostScopes(r *store.Resource) {
	r.Grants = slices.DeleteFunc(r.Grants, func(g store.Grant) bool { return !canShare(r, g.Scope) })
	var policies []store.Policy
	for _, p := range r.Policies {
		hadScopes := len(p.Scopes) > 0
		if p.Scopes = intersect(p.Scopes, r.Scopes); len(p.Scopes) > 0 || !hadScopes && len(r.Scopes) == 0 {
			policies = append(policies, p)
		}
	}
	r.Policies = policies
}

func (s *Server) deleteResource(c *call) error {
	r, err := c.resource()
	if err != nil {
		return err
	}
	err = s.write(c.Context(), func(*index) error { return s.db.DeleteResource(c.Context(), r.ID, r.Owner) })
	return c.finish(http.StatusNoContent, resourceError(err, r.Name))
}

// showResource gives each scope its name as its id.
func (s *Server) showResource(r *store.Resource) wire.Resource {
	shown := wire.Resource{
		ID: r.ID, Name: r.Name, DisplayName: r.DisplayName, Type: r.Type, IconURI: r.IconURI,
		Owner: &wire.Owner{ID: s.ownerID(r.Owner)}, OwnerManagedAccess: r.OwnerManagedAccess,
		URIs: append([]string{}, r.URIs...), ResourceScopes: []wire.Scope{}, Attributes: map[string]wire.Values{},
	}
	for _, scope := range r.Scopes {
		shown.ResourceScopes = append(shown.ResourceScopes, wire.Scope{ID: scope, Name: scope})
	}
	shown.Scopes = shown.ResourceScopes
	for name, values := range r.Attributes {
		shown.Attributes[name] = values
	}
	return shown
}
