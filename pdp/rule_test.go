package pdp_test

import (
	"cmp"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

type ruleCase struct {
	name    string
	rule    pdp.Rule
	claims  string // alice's, if empty
	options pdp.IdentityOptions
	context attributes
	want    pdp.Effect
}

func runRules(t *testing.T, cases []ruleCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			r := pdp.Request{Identity: identity(t, cmp.Or(c.claims, alice), c.options), Context: c.context}
			if got := effect(t, c.rule, r); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func roles(rs ...pdp.Role) pdp.Rule { return pdp.RoleRule{Roles: rs} }

func TestRoleRule(t *testing.T) {
	user, admin := pdp.Role{Name: "user"}, pdp.Role{Name: "admin"}
	runRules(t, []ruleCase{
		{name: "one of several", rule: roles(admin, user), want: pdp.Permit},
		{name: "none", rule: roles(admin), want: pdp.Deny},
		{name: "empty list", rule: roles(), want: pdp.Deny},
		{name: "required missing", rule: roles(user, pdp.Role{Name: "admin", Required: true}), want: pdp.Deny},
		{name: "required suffices", rule: roles(admin, pdp.Role{Name: "user", Required: true}), want: pdp.Permit},
		{name: "client role", rule: roles(pdp.Role{Name: "billing/read"}), want: pdp.Permit},
		{name: "client role is no realm role", rule: roles(pdp.Role{Name: "read"}, pdp.Role{Name: "/billing/read"}), want: pdp.Deny},
		{name: "realm role is no client role", rule: roles(pdp.Role{Name: "a/b"}), want: pdp.Deny},
		{name: "realm role with a slash", rule: roles(pdp.Role{Name: "/a/b"}), want: pdp.Permit},
		{name: "client with a slash", rule: roles(pdp.Role{Client: "https://app", Name: "x"}), want: pdp.Permit},
		{name: "cut elsewhere", rule: roles(pdp.Role{Name: "https://app/x"}), want: pdp.Deny},
		{
			name: "another provider's claim", rule: roles(pdp.Role{Name: "org/admin"}), claims: `{"roles":["org/admin"]}`,
			options: pdp.IdentityOptions{RolesClaims: []string{"roles"}}, want: pdp.Permit,
		},
	})
}

func TestCallerRules(t *testing.T) {
	names, ids := pdp.UserRule{Users: []string{"alice"}}, pdp.UserRule{Subjects: []string{"id-alice"}}
	email := pdp.ClientScopeRule{Scopes: []pdp.ClientScope{{Name: "email"}}}
	runRules(t, []ruleCase{
		{name: "username", rule: names, want: pdp.Permit},
		{name: "subject", rule: ids, want: pdp.Permit},
		{name: "a subject is no name", rule: names, claims: `{"sub":"alice","preferred_username":"eve"}`, want: pdp.Deny},
		{name: "a name is no subject", rule: ids, claims: `{"sub":"eve","preferred_username":"id-alice"}`, want: pdp.Deny},
		{name: "no username", rule: names, claims: `{"sub":"id-alice"}`, want: pdp.Unknown},
		{name: "no subject", rule: ids, claims: `{}`, want: pdp.Unknown},
		{name: "subject settles it", rule: pdp.UserRule{Users: names.Users, Subjects: ids.Subjects}, claims: `{"sub":"id-alice"}`, want: pdp.Permit},
		{name: "client cannot be pushed", rule: denies, context: attributes{"kc.client.id": {"other"}}, want: pdp.Deny},
		{name: "client_id", rule: permits, claims: `{"client_id":"web"}`, want: pdp.Permit},
		{name: "no client", rule: permits, claims: `{}`, want: pdp.Unknown},
		{name: "scope", rule: email, want: pdp.Permit},
		{name: "part of a scope", rule: email, claims: `{"scope":"emails"}`, want: pdp.Deny},
		{name: "scp", rule: email, claims: `{"scp":["a","email"]}`, want: pdp.Permit},
		{name: "no scope claim", rule: email, claims: `{}`, want: pdp.Failed},
	})
}

func TestOwnerRule(t *testing.T) {
	for _, c := range []struct {
		owner, claims string
		want          pdp.Effect
	}{
		{"id-alice", alice, pdp.Permit},
		{"alice", alice, pdp.Deny},
		{"", alice, pdp.Deny},
		{"", `{}`, pdp.Deny},
		{"id-alice", `{}`, pdp.Unknown},
		{pdp.OwnerByName + "alice", alice, pdp.Permit},
		{pdp.OwnerByName + "alice", `{"sub":"username:alice","preferred_username":"eve"}`, pdp.Deny},
		{pdp.OwnerByName + "alice", `{"sub":"id-alice"}`, pdp.Unknown},
	} {
		id := identity(t, c.claims, pdp.IdentityOptions{})
		for _, rule := range []pdp.Rule{pdp.OwnerRule{}, js(`if ($evaluation.permission.resource.owner == $evaluation.context.identity.id) $evaluation.grant()`)} {
			granted := map[pdp.Logic]bool{}
			for _, logic := range []pdp.Logic{pdp.Positive, pdp.Negative} {
				m := guarded(pdp.Policy{Name: "p", Rule: rule, Logic: logic})
				m.Resources[0].Owner = c.owner
				granted[logic] = decide(t, compile(t, m), pdp.Request{Identity: id}).Granted
			}
			mayNegate := c.want == pdp.Deny
			mustNegate := mayNegate && rule.Type() == "owner"
			if granted[pdp.Positive] != (c.want == pdp.Permit) || granted[pdp.Negative] && !mayNegate || !granted[pdp.Negative] && mustNegate {
				t.Errorf("%s policy, owner %q, claims %s: granted %v, want %s", rule.Type(), c.owner, c.claims, granted, c.want)
			}
		}
	}
}

func TestGroupRule(t *testing.T) {
	group := func(path string, children bool) pdp.GroupRule {
		return pdp.GroupRule{Groups: []pdp.Group{{Path: path, ExtendChildren: children}}}
	}
	own := pdp.GroupRule{Claim: "units", Groups: []pdp.Group{{Path: "/a"}}}
	complete := pdp.IdentityOptions{GroupsComplete: true}
	runRules(t, []ruleCase{
		{name: "path", rule: group("staff/it", false), want: pdp.Permit},
		{name: "parent", rule: group("/staff", false), want: pdp.Deny},
		{name: "children", rule: group("/staff", true), want: pdp.Permit},
		{name: "prefix is no parent", rule: group("/sta", true), want: pdp.Deny},
		{name: "no claim", rule: group("/a", false), claims: `{}`, want: pdp.Unknown},
		{name: "null claim", rule: group("/a", false), claims: `{"groups":null}`, want: pdp.Unknown},
		{name: "empty claim", rule: group("/a", false), claims: `{"groups":[]}`, want: pdp.Deny},
		{name: "no claim, declared complete", rule: group("/a", false), claims: `{}`, options: complete, want: pdp.Deny},
		{name: "unreadable claim", rule: group("/a", false), claims: `{"groups":[{"id":"/a"}]}`, options: complete, want: pdp.Unknown},
		{name: "claim held elsewhere", rule: group("/a", false), claims: `{"_claim_names":{"groups":"s"}}`, options: complete, want: pdp.Unknown},
		{name: "bare name at the top", rule: group("/it", false), claims: `{"groups":["it"]}`, want: pdp.Permit},
		{name: "bare name of a nested group", rule: group("/staff/it", false), claims: `{"groups":["it"]}`, want: pdp.Unknown},
		{name: "bare name of a child", rule: group("/staff", true), claims: `{"groups":["it"]}`, want: pdp.Unknown},
		{name: "bare name of another", rule: group("/staff/kit", false), claims: `{"groups":["it"]}`, want: pdp.Deny},
		{name: "bare name, declared complete", rule: group("/staff/it", true), claims: `{"groups":["it"]}`, options: complete, want: pdp.Deny},
		{name: "another provider's path", rule: group("org/team", false), claims: `{"groups":["org/team"]}`, want: pdp.Permit},
		{name: "is not Keycloak's", rule: group("/org/team", false), claims: `{"groups":["org/team"]}`, options: complete, want: pdp.Deny},
		{name: "but could be", rule: group("/org/team", false), claims: `{"groups":["org/team"]}`, want: pdp.Unknown},
		{name: "own claim", rule: own, claims: `{"units":["/a"]}`, want: pdp.Permit},
		{name: "own claim wins", rule: own, claims: `{"units":["/b"],"groups":["/a"]}`, want: pdp.Deny},
		{name: "own claim empty", rule: own, claims: `{"units":[],"groups":["/a"]}`, want: pdp.Permit},
		{name: "own claim unreadable", rule: own, claims: `{"units":[{"id":"/a"}]}`, want: pdp.Unknown},
		{name: "neither claim", rule: own, claims: `{}`, want: pdp.Unknown},
	})
}

func TestRegexRule(t *testing.T) {
	regex := func(claim, pattern string) pdp.Rule { return pdp.RegexRule{Claim: claim, Pattern: pattern} }
	runRules(t, []ruleCase{
		{name: "whole value", rule: regex("email", `.*@example\.com`), want: pdp.Permit},
		{name: "part", rule: regex("email", "alice|example"), want: pdp.Deny},
		{name: "second value", rule: regex("teams", "blue"), want: pdp.Deny},
		{name: "absent", rule: regex("absent", ".*"), want: pdp.Deny},
		{name: "path", rule: regex("office.desks[0].row", `a\d`), want: pdp.Permit},
		{name: "past the end", rule: regex("office.desks[1].row", ".*"), want: pdp.Deny},
		{name: "path into text", rule: regex("email.domain", ".*"), want: pdp.Failed},
		{name: "name with dots", rule: regex(`https://example\.com/org`, ".*"), want: pdp.Deny},
		{name: "context", rule: pdp.RegexRule{Claim: "a", Pattern: "x", Context: true}, context: attributes{"a": {"x"}}, want: pdp.Permit},
		{name: "context is not the token", rule: regex("a", "x"), context: attributes{"a": {"x"}}, want: pdp.Deny},
		{name: "runaway", rule: regex("a", `(?=a)(a|aa)+\1c`), claims: `{"a":"` + strings.Repeat("a", 90) + `bc"}`, want: pdp.Failed},
	})
}

func TestNetworkRule(t *testing.T) {
	rule := pdp.NetworkRule{Ranges: []string{"10.0.0.0/8", "192.0.2.1", "2001:db8::/32", "::ffff:172.16.0.0/108"}}
	var cases []ruleCase
	for address, want := range map[string]pdp.Effect{
		"10.1.2.3": pdp.Permit, "::ffff:10.1.2.3": pdp.Permit, "192.0.2.1": pdp.Permit, "2001:db8::1%eth0": pdp.Permit,
		"172.16.0.1": pdp.Permit, "192.0.2.2": pdp.Deny, "11.0.0.0": pdp.Deny, "010.0.0.1": pdp.Unknown, "": pdp.Unknown,
	} {
		cases = append(cases, ruleCase{name: address, rule: rule, context: attributes{"kc.client.network.ip_address": {address}}, want: want})
	}
	runRules(t, append(cases, ruleCase{name: "no address", rule: rule, want: pdp.Unknown}))
}

func TestAttributeOperators(t *testing.T) {
	for _, c := range []struct {
		left     string
		operator pdp.Operator
		right    string
		want     pdp.Effect
	}{
		{"a,b", "", "b,a", pdp.Permit}, {"a,b", pdp.Equals, "a", pdp.Unknown}, {"a", pdp.Equals, "a,b", pdp.Unknown},
		{"a", pdp.Equals, "b", pdp.Deny}, {"c", pdp.In, "a,b", pdp.Deny},
		{"", pdp.Equals, "", pdp.Unknown}, {"a", pdp.NotEquals, "", pdp.Unknown},
		{"a", pdp.NotEquals, "b", pdp.Permit}, {"a,b", pdp.NotEquals, "b", pdp.Deny},
		{"a", pdp.In, "a,b", pdp.Permit}, {"a,c", pdp.In, "a,b", pdp.Unknown},
		{"a,b", pdp.Contains, "a", pdp.Permit}, {"ab", pdp.Contains, "a", pdp.Deny},
		{"a,c", pdp.Intersects, "b,c", pdp.Permit}, {"a,", pdp.Intersects, "b,", pdp.Deny},
		{"abc", pdp.StartsWith, "x,ab", pdp.Permit}, {"abc", pdp.StartsWith, "x,", pdp.Deny},
		{"abc", pdp.EndsWith, "bc", pdp.Permit}, {"abc,x", pdp.EndsWith, "bc", pdp.Unknown},
		{"9", pdp.LessThan, "10", pdp.Permit}, {"10", pdp.LessThan, "10.0", pdp.Deny},
		{"100", pdp.AtMost, "100", pdp.Permit}, {"100.000000000000001", pdp.AtMost, "100", pdp.Deny},
		{"-1", pdp.GreaterThan, "-2", pdp.Permit}, {"1", pdp.AtLeast, "2", pdp.Deny},
		{"NaN", pdp.GreaterThan, "1", pdp.Unknown}, {"1e9", pdp.GreaterThan, "1", pdp.Unknown},
		{"1,500", pdp.GreaterThan, "100", pdp.Unknown},
	} {
		rule := pdp.AttributeRule{Left: pdp.Operand{Context: "l"}, Operator: c.operator, Right: pdp.Operand{Context: "r"}}
		context := attributes{"l": strings.Split(c.left, ","), "r": strings.Split(c.right, ",")}
		if got := effect(t, rule, pdp.Request{Context: context}); got != c.want {
			t.Errorf("%q %s %q: got %s, want %s", c.left, c.operator, c.right, got, c.want)
		}
	}
}

func TestAttributeOperands(t *testing.T) {
	is := func(left pdp.Operand, value string) pdp.Rule {
		return pdp.AttributeRule{Left: left, Right: pdp.Operand{Values: []string{value}}}
	}
	runRules(t, []ruleCase{
		{name: "claim", rule: is(pdp.Operand{Claim: "grade"}, "3"), want: pdp.Permit},
		{name: "nested claim", rule: is(pdp.Operand{Claim: "office.country"}, "SE"), want: pdp.Permit},
		{name: "claim with dots", rule: is(pdp.Operand{Claim: "https://example.com/org"}, "acme"), want: pdp.Permit},
		{name: "resource", rule: is(pdp.Operand{Resource: "teams"}, "blue"), want: pdp.Permit},
		{name: "realm", rule: is(pdp.Operand{Context: "kc.realm.name"}, "photoz"), want: pdp.Permit},
		{name: "path", rule: is(pdp.Operand{Path: "id"}, "7"), context: attributes{"path.id": {"7"}, "id": {"8"}}, want: pdp.Permit},
		{name: "exists", rule: pdp.AttributeRule{Left: pdp.Operand{Claim: "grade"}, Operator: pdp.Exists}, want: pdp.Permit},
		{name: "does not exist", rule: pdp.AttributeRule{Left: pdp.Operand{Claim: "absent"}, Operator: pdp.Exists}, want: pdp.Deny},
	})
}
