package script

import (
	"maps"
	"slices"

	"github.com/dop251/goja"
)

// maxClaims bounds the values that one run adds to claims.
const maxClaims = 1000

type permission struct{}

func (permission) method(r *run, name string) method {
	switch name {
	case "getResource":
		return gives(r.object(resource{}))
	case "getResourceServer":
		return gives(r.object(server{}))
	case "getScopes":
		return nullary(func() goja.Value { return r.askedScopes().object })
	case "addScope":
		return unary(func(value goja.Value) goja.Value { r.askedScopes().add(value); return nil })
	case "isGranted":
		return gives(r.bool(false))
	case "getClaims":
		return gives(r.mapOf(r.host.PermissionClaimNames, func(name string) ([]string, bool) {
			values := r.host.PermissionClaim(name)
			return values, values != nil
		}))
	case "addClaim":
		return binary(func(name, value goja.Value) goja.Value { return r.bool(r.addClaim(r.text(name), value.String())) })
	case "addClaims":
		return unary(r.addClaims)
	case "removeClaim":
		return unary(func(name goja.Value) goja.Value { r.host.SetPermissionClaim(key(name), nil); return nil })
	case "setGranted":
		return r.missing(name, internals)
	}
	return method{}
}

func (r *run) addClaim(name, value string) bool {
	values := r.host.PermissionClaim(name)
	if slices.Contains(values, value) {
		return false
	}
	if r.claimsAdded++; r.claimsAdded > maxClaims {
		r.abort("a script may add %d claims at most", maxClaims)
		return false
	}
	r.host.SetPermissionClaim(name, append(slices.Clip(values), value))
	return true
}

// addClaims replaces each claim that a map has.
func (r *run) addClaims(claims goja.Value) goja.Value {
	object := claims.ToObject(r.vm)
	for _, name := range object.Keys() {
		values := r.elements(r.member(object, name))
		r.host.SetPermissionClaim(name, nil)
		for _, value := range values {
			r.addClaim(name, value.String())
		}
	}
	return nil
}

// askedScopes is the one collection that a script may change: the decision goes by it.
func (r *run) askedScopes() *collection {
	if r.liveScopes == nil {
		r.liveScopes = r.collection(r.scopeValues(r.host.Scopes()))
		r.liveScopes.changed = func(items []goja.Value) {
			names := make([]string, len(items))
			for i, item := range items {
				s, ok := beanOf(item).(scope)
				if !ok {
					r.throw("only a scope can be added to the scopes")
				}
				names[i] = string(s)
			}
			r.host.SetScopes(names)
		}
	}
	return r.liveScopes
}

func (r *run) scopeValues(names []string) []goja.Value {
	if r.scopes == nil {
		r.scopes = make(map[string]goja.Value, len(names))
	}
	values := make([]goja.Value, len(names))
	for i, name := range names {
		if r.scopes[name] == nil {
			r.scopes[name] = r.object(scope(name))
		}
		values[i] = r.scopes[name]
	}
	return values
}

type scope string

func (s scope) method(r *run, name string) method {
	switch name {
	case "getName", "getId":
		return gives(r.string(string(s)))
	case "getDisplayName":
		displayName, _ := r.host.ScopeDetails(string(s))
		return gives(r.optional(displayName))
	case "getIconUri":
		_, iconURI := r.host.ScopeDetails(string(s))
		return gives(r.optional(iconURI))
	case "getResourceServer":
		return gives(r.object(server{}))
	}
	return method{}
}

type resource struct{}

func (resource) method(r *run, name string) method {
	res := r.host.Resource()
	attributes := res.Attributes
	switch name {
	case "getId":
		return gives(r.string(res.ID))
	case "getName":
		return gives(r.string(res.Name))
	case "getDisplayName":
		return gives(r.optional(res.DisplayName))
	case "getType":
		return gives(r.optional(res.Type))
	case "getIconUri":
		return gives(r.optional(res.IconURI))
	case "getOwner":
		return nullary(func() goja.Value {
			owner, known := r.host.Owner()
			if !known {
				return r.abort("the owner is known only by name, and the token has no username")
			}
			return r.string(owner)
		})
	case "isOwnerManagedAccess":
		return gives(r.bool(res.OwnerManagedAccess))
	case "getResourceServer":
		return gives(r.object(server{}))
	case "getUris":
		return gives(r.strings(res.URIs))
	case "getScopes":
		return gives(r.collection(r.scopeValues(res.Scopes)).object)
	case "getAttributes":
		return gives(r.mapOf(func() []string {
			return slices.DeleteFunc(slices.Sorted(maps.Keys(attributes)), func(name string) bool { return len(attributes[name]) == 0 })
		}, func(name string) ([]string, bool) { return attributes[name], len(attributes[name]) > 0 }))
	case "getAttribute":
		return unary(func(name goja.Value) goja.Value {
			if values := attributes[key(name)]; len(values) > 0 {
				return r.strings(values)
			}
			return goja.Null()
		})
	case "getSingleAttribute":
		return unary(func(name goja.Value) goja.Value {
			if values := attributes[key(name)]; len(values) > 0 {
				return r.string(values[0])
			}
			return goja.Null()
		})
	}
	return method{}
}
