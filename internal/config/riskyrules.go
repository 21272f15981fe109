package config

import (
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// riskOf tells how a policy does other than it seems to, and at which key.
func riskOf(p pdp.Policy) (key, risk string) {
	never, always := ", so it denies everybody", ", so it permits everybody"
	if p.Logic == pdp.Negative {
		never, always = ", so with negative logic it permits everybody", ", so with negative logic it denies everybody"
	}
	if listsNothing(p.Rule) {
		return "", "lists nothing" + never
	}
	switch r := p.Rule.(type) {
	case pdp.RegexRule:
		if strings.HasPrefix(r.Claim, "kc.") {
			return "", "cannot read a kc.* attribute, as in Keycloak" + never + "; an attribute or network policy can"
		}
		if p.Logic == pdp.Negative {
			return "logic", "is negative, so it also permits a caller who lacks " + quote(r.Claim)
		}
	case pdp.TimeRule:
		if r == (pdp.TimeRule{TimeZone: r.TimeZone}) {
			return "", "sets no condition" + always
		}
		if key, why := impossibleTime(r); why != "" {
			return key, why + never
		}
	case pdp.NetworkRule:
		if slices.ContainsFunc(r.Ranges, func(s string) bool { return strings.HasSuffix(s, "/0") }) {
			return "ranges", "a range that ends in /0 holds every address"
		}
	case pdp.ScriptRule:
		if !strings.Contains(r.Code, "grant") && !strings.Contains(strings.ToLower(r.Code), "effect") {
			return "", "never calls $evaluation.grant()" + never
		}
	case pdp.UnsupportedRule:
		return "", "cannot be evaluated, so it denies every request that it takes part in; rewrite it as another type"
	}
	return "", ""
}

func listsNothing(rule pdp.Rule) bool {
	switch r := rule.(type) {
	case pdp.RoleRule:
		return len(r.Roles) == 0
	case pdp.UserRule:
		return len(r.Users)+len(r.Subjects) == 0
	case pdp.GroupRule:
		return len(r.Groups) == 0
	case pdp.ClientRule:
		return len(r.Clients) == 0
	case pdp.ClientScopeRule:
		return len(r.Scopes) == 0
	case pdp.AggregateRule:
		return len(r.Policies) == 0
	}
	return false
}

func impossibleTime(r pdp.TimeRule) (key, why string) {
	keys := []string{"year", "month", "day-of-month", "hour", "minute"}
	for i, v := range []*pdp.Range{r.Year, r.Month, r.DayOfMonth, r.Hour, r.Minute} {
		if v != nil && v.From > v.To {
			return keys[i], "runs backwards, and ranges do not wrap"
		}
	}
	// The layout sorts as the times do, and a date alone is its midnight.
	if r.NotAfter != "" && strings.TrimSuffix(r.NotBefore, " 00:00:00") > r.NotAfter {
		return "not-after", "is earlier than not-before"
	}
	return "", ""
}
