package pdp

import (
	"cmp"
	"slices"
)

// verdicts combines the verdicts of permissions as Keycloak does. They must be
// added in the order of their routes. Within one route Keycloak's order is
// unspecified; here failures count last, which is the strictest of its orders.
type verdicts struct {
	plan   *plan
	scopes []string
	states []scopeState // one for each scope

	firstPassed, firstFailed *permission
	// direct says that a permission on the resource itself has passed.
	direct bool
	// share is the first that passed, on a resource whose owner manages access.
	share     *permission
	unsettled bool
}

type scopeState struct {
	grantedBy, sharedBy, deniedBy *permission
	// regranted is the last route on which a scope permission granted the scope,
	// if the resource only inherits it.
	regranted route
	denied    route
}

func (v *verdicts) add(a applied) {
	switch {
	case !a.judged:
	case a.verdict == permit:
		v.pass(a)
	default: // passing never grants less than failing, so unknown may count as failed
		v.unsettled = v.unsettled || a.verdict == unknown
		v.fail(a)
	}
}

func (v *verdicts) pass(a applied) {
	v.firstPassed = cmp.Or(v.firstPassed, a.permission)
	if a.route == byListing && (a.kind != scopePermission || v.plan.owned) {
		v.direct = true
	}
	if a.kind == umaPermission {
		if !v.plan.ownerManaged {
			return
		}
		v.share = cmp.Or(v.share, a.permission)
	}
	for i, scope := range v.scopes {
		switch s := &v.states[i]; {
		case a.kind == resourcePermission:
			s.grantedBy = cmp.Or(s.grantedBy, a.permission)
		case !has(a.scopes, scope):
		case a.kind == umaPermission:
			s.sharedBy = cmp.Or(s.sharedBy, a.permission)
		default:
			s.grantedBy = cmp.Or(s.grantedBy, a.permission)
			if v.plan.owned && !slices.Contains(v.plan.resource.Scopes, scope) {
				s.regranted = a.route
			}
		}
	}
}

func (v *verdicts) fail(a applied) {
	v.firstFailed = cmp.Or(v.firstFailed, a.permission)
	if a.route != byListing {
		overridden := a.kind == resourcePermission && v.direct
		aboutOthers := a.kind != resourcePermission && a.listsAny
		if overridden || aboutOthers {
			return
		}
	}
	for i, scope := range v.scopes {
		if a.kind != resourcePermission && !has(a.scopes, scope) {
			continue
		}
		s := &v.states[i]
		if s.denied = a.route; s.deniedBy == nil {
			s.deniedBy = a.permission
		}
	}
}

// outcome says whether a scope is granted, and by which permission it is or is not.
func (s *scopeState) outcome(strategy Strategy) (bool, *permission) {
	denied := s.deniedBy != nil && s.denied >= s.regranted
	switch {
	case s.grantedBy != nil && (strategy == Affirmative || !denied):
		return true, s.grantedBy
	case s.sharedBy != nil:
		return true, s.sharedBy
	}
	return false, s.deniedBy
}

func (v *verdicts) combine(strategy Strategy) Decision {
	var grantor, denier *permission
	var d Decision
	d.Scopes = subset(v.plan.scopes, v.scopes, func(i int) bool {
		granted, by := v.states[i].outcome(strategy)
		if granted {
			grantor = cmp.Or(grantor, by)
		} else {
			denier = cmp.Or(denier, by)
		}
		return granted
	})
	switch {
	case len(d.Scopes) > 0:
		d.Granted = true
	case v.share != nil:
		d.Granted = len(v.plan.resource.Scopes) == 0
	default:
		d.Granted = v.firstPassed != nil && v.firstFailed == nil && (len(v.scopes) == 0 || v.direct)
	}

	deciding := cmp.Or(grantor, v.share, v.firstPassed)
	if !d.Granted || len(d.Scopes) < len(v.scopes) {
		d.Unsettled = v.unsettled
		deciding = cmp.Or(denier, grantor, v.firstFailed)
	}
	if deciding != nil {
		d.Permission = deciding.name
	}
	return d
}

// subset returns the scopes that keep accepts, by index. Both lists are sorted
// and all includes scopes; the result shares all's memory where it can, never scopes'.
func subset(all, scopes []string, keep func(int) bool) []string {
	var kept []string
	next := 0 // while kept is a run of all, where that run ends
	for i, scope := range scopes {
		switch {
		case !keep(i):
		case kept == nil:
			start, _ := slices.BinarySearch(all, scope)
			kept, next = all[start:start+1:start+1], start+1
		case next > 0 && all[next] == scope:
			next++
			kept = all[next-len(kept)-1 : next : next]
		default:
			kept, next = append(kept, scope), 0
		}
	}
	return kept
}
