package enforcer

import (
	"net/http"
	"slices"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A Route says what protects the paths that match a pattern. With neither Allow
// nor Resource, that is the resource whose URIs match the request.
type Route struct {
	// Path is a pattern of package pathmatch.
	Path  string
	Allow *Allow
	// Resource names a resource that the resource server owns.
	Resource string
	// Methods, if not nil, lists the only methods that may pass; HEAD follows GET.
	// A method without scopes of its own needs what Scopes says.
	Methods map[string]Need
	// Scopes, if empty, stands for all of the resource's.
	Scopes Need
	// MethodAsScope makes a method that Methods does not list need the scope of its own name.
	MethodAsScope bool
	// Observe forwards what policy denies here. Options.Observe does not reach configured routes.
	Observe        bool
	EncodedSlashes bool
	// Claims add to the app's, and replace those of the same name.
	Claims Claims
	// Upstream tells whoever forwards the request where to; empty for the app's own.
	Upstream string
}

// Allow is the short form of a policy. It lets in a caller who meets any one of
// its values; the zero value lets in nobody.
type Allow struct {
	Anyone        bool
	Authenticated bool
	// Roles holds realm roles by name, and client roles as "client/role".
	Roles  []string
	Groups []string
	// Users are compared with the token's username, Subjects with its sub.
	Users    []string
	Subjects []string
	Clients  []string
}

// A Need is the scopes that a request must be granted: all of them, or with Any, one.
type Need struct {
	Scopes []string `json:"scopes"`
	Any    bool     `json:"any,omitempty"`
}

// MetBy reports whether the granted scopes suffice.
func (n Need) MetBy(granted []string) bool {
	met := 0
	for _, scope := range n.Scopes {
		if slices.Contains(granted, scope) {
			met++
		}
	}
	return met == len(n.Scopes) || n.Any && met > 0
}

// route is a Route made ready, or the route that a resource's URI makes.
type route struct {
	Route
	claims *claimPlan
	// resource is set for the short form, and for a URI's route.
	resource *pdp.Resource
	// unusable says why a URI that cannot be matched as written closes the paths that it may have meant.
	unusable string
}

func (r *Route) listed(method string) (Need, bool) {
	need, ok := r.Methods[method]
	if !ok && method == http.MethodHead {
		need, ok = r.Methods[http.MethodGet]
	}
	return need, ok
}

func (r *Route) admits(method string) bool {
	_, ok := r.listed(method)
	return ok || r.Methods == nil || r.MethodAsScope && r.Allow == nil
}

func (r *Route) isPublic(method string) bool {
	return r.Allow != nil && r.Allow.Anyone && r.admits(method)
}

// need returns what an admitted method needs of a resource with these scopes.
func (r *Route) need(method string, all []string) Need {
	need, listed := r.listed(method)
	switch {
	case len(need.Scopes) > 0:
		return need
	case !listed && r.MethodAsScope:
		if method == http.MethodHead && !slices.Contains(all, method) {
			method = http.MethodGet
		}
		return Need{Scopes: []string{method}}
	case len(r.Scopes.Scopes) > 0:
		return r.Scopes
	}
	return Need{Scopes: all}
}

// isImplied reports a route that a resource's URI made.
func (r *route) isImplied() bool { return r.resource != nil && r.Allow == nil }
