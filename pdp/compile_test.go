package pdp_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func problemsOf(t *testing.T, m pdp.Model, types ...pdp.PolicyType) pdp.Problems {
	t.Helper()
	e, err := pdp.Compile(m, types...)
	problems, ok := errors.AsType[pdp.Problems](err)
	if e != nil || !ok {
		t.Fatalf("%+v: got %v", m, err)
	}
	return problems
}

func TestCompileReportsEverything(t *testing.T) {
	problems := problemsOf(t, pdp.Model{
		Mode: 9, Strategy: pdp.Consensus, TimeZone: "Mars/Olympus", ScriptTimeout: time.Hour,
		Resources: []pdp.Resource{
			{Name: "album"}, {Name: "album"}, {Name: " "},
			{Name: "diary", Owner: "a"}, {Name: "diary", Owner: "b"},
		},
		Policies: []pdp.Policy{
			{Name: "a", Rule: pdp.AggregateRule{Policies: []string{"b"}}},
			{Name: "b", Rule: pdp.AggregateRule{Policies: []string{"a", "c"}}},
			{Name: "a", Rule: permits},
		},
		Permissions: []pdp.Permission{{Name: "b", Resources: []string{"albm", "diary"}, ResourceIDs: []string{"x"}, Scopes: []string{"view"}}},
	}, pdp.PolicyType{Name: "role", New: customType(nil).New})

	want := `there is no mode 9
a resource server's strategy is unanimous or affirmative, not consensus
the script time-out must be above zero, and at most 1s
there is no time zone "Mars/Olympus"; write one such as Europe/Paris
there is already a policy type "role"
policy "a": another policy has this name
policy "b": there is no policy "c"
policy "b": aggregates form a cycle: a -> b -> a
resource "album": another resource of the same owner has this name
resource " ": it needs a name
resource "diary": the resource "diary" has the id "diary" too; give each an id of its own
permission "b": another policy or permission has this name
permission "b": there is no resource "albm"
permission "b": several users own a resource "diary"; list the one that is meant by its id
permission "b": there is no resource with the id "x"
permission "b": there is no scope "view"`
	if got := problems.Error(); got != want {
		t.Fatalf("got\n%s", got)
	}
	if p := problems[6]; p.Kind != "policy" || p.Index != 1 || p.Field != "Policies" || p.Value != "c" || !slices.Equal(p.Known, []string{"a", "b"}) {
		t.Errorf("got %#v", p)
	}
}

func TestCompileRefusesRules(t *testing.T) {
	claim := pdp.Operand{Claim: "a"}
	for _, c := range []struct {
		field string
		rule  pdp.Rule
	}{
		{"Rule", nil},
		{"Rule", &pdp.AggregateRule{}},
		{"Roles", roles(pdp.Role{Name: "client/"})},
		{"Users", pdp.UserRule{Users: []string{""}}},
		{"Clients", pdp.ClientRule{Clients: []string{""}}},
		{"Groups", pdp.GroupRule{Groups: []pdp.Group{{Path: "/"}}}},
		{"Scopes", pdp.ClientScopeRule{Scopes: []pdp.ClientScope{{Name: "a b"}}}},
		{"Pattern", pdp.RegexRule{Claim: "a", Pattern: "a)|(b"}},
		{"Claim", pdp.RegexRule{Claim: "a.b[x]"}},
		{"NotAfter", pdp.TimeRule{NotAfter: "2030-02-30"}},
		{"Hour", pdp.TimeRule{Hour: &pdp.Range{To: 24}}},
		{"Strategy", pdp.AggregateRule{Strategy: 7}},
		{"Code", js("if (")},
		{"Ranges", pdp.NetworkRule{}},
		{"Ranges", pdp.NetworkRule{Ranges: []string{"10.0.0.0/33"}}},
		{"Operator", pdp.AttributeRule{Left: claim, Operator: "like", Right: claim}},
		{"Left", pdp.AttributeRule{Left: pdp.Operand{Claim: "a", Path: "b"}, Right: claim}},
		{"Right", pdp.AttributeRule{Left: claim, Operator: pdp.AtMost, Right: pdp.Operand{Values: []string{"ten"}}}},
		{"Right", pdp.AttributeRule{Left: claim, Operator: pdp.Exists, Right: claim}},
		{"Kind", pdp.CustomRule{Kind: "theirs"}},
		{"Settings", pdp.CustomRule{Kind: "mine", Settings: pdp.Settings(`{"unknown":1}`)}},
	} {
		if got := problemsOf(t, guarded(pdp.Policy{Name: "p", Rule: c.rule}), customType(nil)); len(got) != 1 || got[0].Field != c.field {
			t.Errorf("%#v: got %#v, want a problem in %s", c.rule, got, c.field)
		}
	}
}

func TestCompileNamesTheScriptLine(t *testing.T) {
	if got := problemsOf(t, guarded(pdp.Policy{Name: "p", Rule: js("for each (a in b);\n\nvar = 1")})); got[0].Line != 3 {
		t.Errorf("got %#v", got)
	}
}

func TestCompileBoundsNesting(t *testing.T) {
	policies := []pdp.Policy{{Name: "0", Rule: permits}}
	for i := range 101 {
		policies = append(policies, pdp.Policy{Name: fmt.Sprint(i + 1), Rule: pdp.AggregateRule{Policies: []string{fmt.Sprint(i)}}})
	}
	compile(t, guarded(policies[:101]...))
	if got := problemsOf(t, guarded(policies...)); len(got) != 1 || got[0].Name != "101" {
		t.Errorf("got %v", got)
	}
}
