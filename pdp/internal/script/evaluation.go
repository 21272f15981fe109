package script

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/dop251/goja"
)

const internals = "it opens Keycloak's internals"

type evaluation struct{}

func (evaluation) method(r *run, name string) method {
	switch name {
	case "grant":
		return nullary(func() goja.Value { r.effect = Grant; return nil })
	case "deny":
		return nullary(func() goja.Value { r.effect = Deny; return nil })
	case "denyIfNoEffect":
		return nullary(func() goja.Value {
			if r.effect == None {
				r.effect = Deny
			}
			return nil
		})
	case "getEffect":
		return nullary(func() goja.Value {
			if r.effect == None {
				return goja.Null()
			}
			return r.effectValue((r.effect == Grant) != r.host.Policy().Negative)
		})
	case "setEffect":
		return unary(r.setEffect)
	case "getContext":
		return gives(r.object(evaluationContext{}))
	case "getPermission":
		return gives(r.object(permission{}))
	case "getRealm":
		return gives(r.object(realm{}))
	case "getPolicy":
		return gives(r.object(policy(r.host.Policy())))
	case "getParentPolicy":
		return gives(r.object(policy(r.host.Parent())))
	case "getAuthorizationProvider", "getDecision", "getDecisionCache", "setPolicy":
		return r.missing(name, internals)
	}
	return method{}
}

// setEffect sets the effect that the policy is to have once its logic is applied.
func (r *run) setEffect(value goja.Value) goja.Value {
	switch effect := beanOf(value); {
	case goja.IsNull(value):
		r.effect = None
	case effect != enum("PERMIT") && effect != enum("DENY"):
		r.throw("setEffect() takes a Decision.Effect; call grant() or deny()")
	case (effect == enum("PERMIT")) != r.host.Policy().Negative:
		r.effect = Grant
	default:
		r.effect = Deny
	}
	return nil
}

func (r *run) effectValue(permit bool) goja.Value {
	if r.permitValue == nil {
		r.permitValue, r.denyValue = r.object(enum("PERMIT")), r.object(enum("DENY"))
	}
	if permit {
		return r.permitValue
	}
	return r.denyValue
}

type enum string

func (e enum) method(r *run, name string) method {
	if name == "name" || name == "toString" {
		return gives(r.string(string(e)))
	}
	return method{}
}

func (r *run) enum(name string) goja.Value { return r.object(enum(strings.ToUpper(name))) }

type policy Policy

func (p policy) method(r *run, name string) method {
	switch name {
	case "getName", "getId":
		return gives(r.string(p.Name))
	case "getDescription":
		return gives(r.optional(p.Description))
	case "getType":
		return gives(r.string(p.Type))
	case "getDecisionStrategy":
		return gives(r.enum(p.Strategy))
	case "getLogic":
		if p.Negative {
			return gives(r.enum("negative"))
		}
		return gives(r.enum("positive"))
	case "getResourceServer":
		return gives(r.object(server{}))
	case "getConfig", "getAssociatedPolicies", "getResources", "getScopes", "getOwner":
		return r.missing(name, internals)
	}
	return method{}
}

type server struct{}

func (server) method(r *run, name string) method {
	switch name {
	case "getId", "getClientId":
		return gives(r.string(r.host.Server().ID))
	case "getPolicyEnforcementMode":
		return gives(r.enum(r.host.Server().Mode))
	case "getDecisionStrategy":
		return gives(r.enum(r.host.Server().Strategy))
	case "isAllowRemoteResourceManagement":
		return r.missing(name, internals)
	}
	return method{}
}

type evaluationContext struct{}

func (evaluationContext) method(r *run, name string) method {
	switch name {
	case "getIdentity":
		return gives(r.object(identity{}))
	case "getAttributes":
		return gives(r.object(contextAttributes))
	}
	return method{}
}

type identity struct{}

func (identity) method(r *run, name string) method {
	switch name {
	case "getId":
		return nullary(func() goja.Value {
			if r.host.ID() == "" {
				return r.abort("the token has no subject")
			}
			return r.string(r.host.ID())
		})
	case "getAttributes":
		return gives(r.object(identityAttributes))
	case "hasRealmRole":
		return unary(func(role goja.Value) goja.Value { return r.bool(r.host.HasRealmRole(r.text(role))) })
	case "hasClientRole":
		return binary(func(client, role goja.Value) goja.Value {
			return r.bool(r.host.HasClientRole(key(client), r.text(role)))
		})
	case "hasOneClientRole":
		return method{1, math.MaxInt, func(args []goja.Value) goja.Value {
			roles := args[1:]
			if len(roles) == 1 && isArray(roles[0]) {
				roles = r.elements(roles[0])
			}
			return r.bool(slices.ContainsFunc(roles, func(role goja.Value) bool {
				return r.host.HasClientRole(key(args[0]), r.text(role))
			}))
		}}
	case "isResourceServer":
		return gives(r.bool(r.host.IsServer()))
	case "getAccessToken":
		return r.missing(name, "read the token's claims from getAttributes()")
	}
	return method{}
}

// attributes are those of the identity, or of the context.
type attributes bool

const (
	identityAttributes attributes = true
	contextAttributes  attributes = false
)

func (a attributes) values(r *run, name string) (values []string, exists bool) {
	if a == identityAttributes {
		values, exists = r.host.Claims()[name]
		return values, exists
	}
	values = r.host.Attribute(name)
	return values, values != nil
}

func (a attributes) method(r *run, name string) method {
	switch name {
	case "exists":
		return unary(func(name goja.Value) goja.Value {
			_, exists := a.values(r, key(name))
			return r.bool(exists)
		})
	case "containsValue":
		return binary(func(name, value goja.Value) goja.Value {
			values, exists := a.values(r, key(name))
			return r.bool(exists && slices.Contains(values, r.text(value)))
		})
	case "getValue":
		return unary(func(name goja.Value) goja.Value {
			values, exists := a.values(r, key(name))
			if !exists {
				return goja.Null()
			}
			return r.object(&entry{name.String(), values})
		})
	case "toMap":
		return nullary(func() goja.Value {
			names := r.host.AttributeNames
			if a == identityAttributes {
				names = func() []string { return slices.Sorted(maps.Keys(r.host.Claims())) }
			}
			return r.mapOf(names, func(name string) ([]string, bool) { return a.values(r, name) })
		})
	}
	return method{}
}
