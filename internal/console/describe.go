package console

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// whom says in a few words whom a rule permits.
func whom(rule pdp.Rule) string {
	switch r := rule.(type) {
	case pdp.RoleRule:
		return "role " + allAndAny(r.Roles, func(role pdp.Role) (string, bool) {
			return strings.TrimPrefix(role.Client+"/", "/") + role.Name, role.Required
		})
	case pdp.ClientScopeRule:
		return "OAuth scope " + allAndAny(r.Scopes, func(s pdp.ClientScope) (string, bool) { return s.Name, s.Required })
	case pdp.UserRule:
		return either(labelled("user", r.Users), labelled("subject", r.Subjects))
	case pdp.GroupRule:
		return "group " + allAndAny(r.Groups, func(g pdp.Group) (string, bool) {
			if g.ExtendChildren {
				return g.Path + " (with subgroups)", false
			}
			return g.Path, false
		})
	case pdp.ClientRule:
		return either(labelled("client", r.Clients))
	case pdp.RegexRule:
		return r.Claim + " matches " + r.Pattern
	case pdp.TimeRule:
		return when(r)
	case pdp.AggregateRule:
		return combination(r.Strategy, r.Policies)
	case pdp.ScriptRule:
		return "as its script decides"
	case pdp.OwnerRule:
		return "the resource's owner"
	case pdp.NetworkRule:
		return either(labelled("from", r.Ranges))
	case pdp.AttributeRule:
		operator := strings.ReplaceAll(string(cmp.Or(r.Operator, pdp.Equals)), "-", " ")
		return strings.TrimSpace(operand(r.Left) + " " + operator + " " + operand(r.Right))
	case pdp.UnsupportedRule:
		return "cannot be evaluated here: " + r.Reason
	}
	// A custom policy's settings may hold a secret.
	return "as the " + rule.Type() + " type decides"
}

func whoIsAllowed(a *enforcer.Allow) string {
	switch {
	case a.Anyone:
		return "anyone"
	case a.Authenticated:
		return "anyone who is signed in"
	}
	return either(labelled("role", a.Roles), labelled("group", a.Groups), labelled("user", a.Users),
		labelled("subject", a.Subjects), labelled("client", a.Clients))
}

// allAndAny lists the required items if there are any, since the others then make no difference.
func allAndAny[T any](items []T, describe func(T) (name string, required bool)) string {
	var all, required []string
	for _, item := range items {
		name, isRequired := describe(item)
		if all = append(all, name); isRequired {
			required = append(required, name)
		}
	}
	return cmp.Or(strings.Join(required, " and "), strings.Join(all, " or "), "(none)")
}

func labelled(label string, values []string) string {
	if len(values) == 0 {
		return ""
	}
	return label + " " + strings.Join(values, " or ")
}

func either(parts ...string) string { return cmp.Or(join(", or ", parts...), "nobody") }

// join joins the parts that are not empty.
func join(separator string, parts ...string) string {
	var kept []string
	for _, part := range parts {
		if part != "" {
			kept = append(kept, part)
		}
	}
	return strings.Join(kept, separator)
}

func combination(s pdp.Strategy, names []string) string {
	policies := make([]string, len(names))
	for i, name := range names {
		policies[i] = "“" + name + "”" // a name may hold an "and" of its own
	}
	switch {
	case len(policies) == 0:
		return "no policies"
	case s == pdp.Affirmative:
		return strings.Join(policies, " or ")
	case s == pdp.Consensus && len(policies) > 1:
		return "most of " + strings.Join(policies, ", ")
	}
	return strings.Join(policies, " and ")
}

func when(r pdp.TimeRule) string {
	if r.NotBefore != "" {
		r.NotBefore = "from " + r.NotBefore
	}
	if r.NotAfter != "" {
		r.NotAfter = "until " + r.NotAfter
	}
	within := func(unit string, r *pdp.Range) string {
		switch {
		case r == nil:
			return ""
		case r.From == r.To:
			return fmt.Sprintf("%s %d", unit, r.From)
		}
		return fmt.Sprintf("%s %d to %d", unit, r.From, r.To)
	}
	return cmp.Or(join(", ", r.NotBefore, r.NotAfter, within("year", r.Year), within("month", r.Month),
		within("day", r.DayOfMonth), within("hour", r.Hour), within("minute", r.Minute), r.TimeZone), "always")
}

func operand(o pdp.Operand) string {
	switch {
	case o.Claim != "":
		return "claim " + o.Claim
	case o.Context != "":
		return "context " + o.Context
	case o.Path != "":
		return "path parameter " + o.Path
	case o.Resource != "":
		return "resource attribute " + o.Resource
	}
	return strings.Join(o.Values, ", ")
}
