package script

import "github.com/dop251/goja"

// realm answers from the token what Keycloak answers from its store of users.
type realm struct{}

const noGroups = "the token does not list the caller's groups by their full paths"

func (realm) method(r *run, name string) method {
	// aboutCaller is a method whose first argument is a user.
	aboutCaller := func(least, most int, answer func(args []goja.Value) goja.Value) method {
		return method{least, most, func(args []goja.Value) goja.Value {
			if !r.host.Is(key(args[0])) {
				return r.abort("%s() asks about a user who may not be the caller, of whom the token says nothing", name)
			}
			return answer(args[1:])
		}}
	}
	switch name {
	case "isUserInGroup":
		// In Keycloak too, members of subgroups count whatever the third argument says.
		return aboutCaller(2, 3, func(args []goja.Value) goja.Value {
			member, known := r.host.InGroup(key(args[0]))
			if !known {
				return r.abort(noGroups)
			}
			return r.bool(member)
		})
	case "getUserGroups":
		return aboutCaller(1, 1, func([]goja.Value) goja.Value {
			paths, known := r.host.Groups()
			if !known {
				return r.abort(noGroups)
			}
			return r.strings(paths)
		})
	case "isUserInRealmRole":
		return aboutCaller(2, 2, func(args []goja.Value) goja.Value { return r.bool(r.host.HasRealmRole(key(args[0]))) })
	case "isUserInClientRole":
		return aboutCaller(3, 3, func(args []goja.Value) goja.Value {
			return r.bool(r.host.HasClientRole(key(args[0]), key(args[1])))
		})
	case "getUserRealmRoles":
		return aboutCaller(1, 1, func([]goja.Value) goja.Value { return r.strings(r.host.Roles(false)) })
	case "getUserClientRoles": // Keycloak ignores the client
		return aboutCaller(2, 2, func([]goja.Value) goja.Value { return r.strings(r.host.Roles(true)) })
	case "isGroupInRole":
		return r.missing(name, "a token does not say which roles a group has")
	case "getUserAttributes":
		return r.missing(name, "a token does not hold the user's stored attributes; map the one that is needed to a claim")
	}
	return method{}
}
