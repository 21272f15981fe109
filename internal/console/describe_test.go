package console

import (
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func TestWhom(t *testing.T) {
	for want, rule := range map[string]pdp.Rule{
		"role a or shop/b":                  pdp.RoleRule{Roles: []pdp.Role{{Name: "a"}, {Client: "shop", Name: "b"}}},
		"role a and c":                      pdp.RoleRule{Roles: []pdp.Role{{Name: "a", Required: true}, {Name: "b"}, {Name: "c", Required: true}}},
		"user alice, or subject 7":          pdp.UserRule{Users: []string{"alice"}, Subjects: []string{"7"}},
		"nobody":                            pdp.ClientRule{},
		"group /staff (with subgroups)":     pdp.GroupRule{Groups: []pdp.Group{{Path: "/staff", ExtendChildren: true}}},
		"month 1, hour 9 to 17, UTC":        pdp.TimeRule{Month: &pdp.Range{From: 1, To: 1}, Hour: &pdp.Range{From: 9, To: 17}, TimeZone: "UTC"},
		"most of “A”, “B”":                  pdp.AggregateRule{Policies: []string{"A", "B"}, Strategy: pdp.Consensus},
		"“A” and “B”":                       pdp.AggregateRule{Policies: []string{"A", "B"}},
		"claim org equals path parameter o": pdp.AttributeRule{Left: pdp.Operand{Claim: "org"}, Right: pdp.Operand{Path: "o"}},
		"as the ldap type decides":          pdp.CustomRule{Kind: "ldap", Settings: pdp.Settings(`{"password": "secret"}`)},
	} {
		if got := whom(rule); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
