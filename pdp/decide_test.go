package pdp_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/pep-proxy/pep-proxy/internal/recording"
	"github.com/pep-proxy/pep-proxy/pdp"
)

var fixedPolicies = []pdp.Policy{{Name: "yes", Rule: permits}, {Name: "no", Rule: denies}, {Name: "maybe", Rule: unsettled}, {Name: "broken", Rule: fails}}

// permission reads "POLICY TARGET SCOPES", where a target is a resource, "type" or "-".
func permission(i int, text string) pdp.Permission {
	words := strings.Fields(text)
	p := pdp.Permission{Name: fmt.Sprint("m", i), Scopes: words[2:]}
	if words[0] != "-" {
		p.Policies = words[:1]
	}
	switch words[1] {
	case "type":
		p.ResourceType = "doc"
	case "-":
	default:
		p.Resources = words[1:2]
	}
	return p
}

func TestCombining(t *testing.T) {
	for _, c := range []struct {
		resource, permissions  string
		unanimous, affirmative string
	}{
		{"R", "yes R, no R a", "[b]", "[a b]"},
		{"R", "no R, yes R a", "denied", "[a]"},
		{"R", "yes - a", "[a]", "[a]"},
		{"R", "yes R, no R", "denied", "[a b]"},
		{"R", "yes R, no type", "[a b]", "[a b]"},
		{"R", "no R, yes type", "denied", "[a b]"},
		{"R", "yes R a, no type", "denied", "[a]"},
		{"R", "- R", "denied", "denied"},
		{"R", "- R, yes type", "[a b]", "[a b]"},
		{"R", "yes R, maybe R a", "[b]", "[a b]"},
		{"R", "yes R, broken - b", "error", "error"},
		{"bare", "yes bare", "[]", "[]"},
		{"bare", "yes bare, no type", "denied", "denied"},
		{"mine", "yes R", "[a b c]", "[a b c]"},
		{"mine", "yes type, no R a", "[a b c]", "[a b c]"},
		{"mine", "no type, yes - a c", "[a]", "[a c]"},
		{"mine", "no - a, yes - a", "denied", "[a]"},
		{"mine", "yes - a, no - a", "denied", "[a]"},
		{"mine", "yes mine z", "[]", "[]"},
	} {
		for strategy, want := range map[pdp.Strategy]string{pdp.Unanimous: c.unanimous, pdp.Affirmative: c.affirmative} {
			m := pdp.Model{Strategy: strategy, Scopes: []pdp.Scope{{Name: "z"}}, Policies: fixedPolicies, Resources: []pdp.Resource{
				{Name: "R", Type: "doc", Scopes: []string{"b", "a"}},
				{Name: "bare", Type: "doc"},
				{Name: "mine", Type: "doc", Owner: "id-bob", Scopes: []string{"c"}},
			}}
			for i, text := range strings.Split(c.permissions, ",") {
				m.Permissions = append(m.Permissions, permission(i, text))
			}
			e := compile(t, m)
			r := e.Resources()[slices.IndexFunc(m.Resources, func(r pdp.Resource) bool { return r.Name == c.resource })]
			if got := recording.Answer(decide(t, e, pdp.Request{Resource: r})); got != want {
				t.Errorf("%s with %q, %s: got %s, want %s", c.resource, c.permissions, strategy, got, want)
			}
		}
	}
}

func TestModes(t *testing.T) {
	for _, c := range []struct {
		mode         pdp.Mode
		ownerManaged bool
		scopes       []string
		want         string
	}{
		{pdp.Enforcing, false, []string{"a"}, "denied"},
		{pdp.Permissive, false, []string{"c", "a", "a", "x"}, "[a c]"},
		{pdp.Permissive, false, []string{"a", "b"}, "denied"},
		{pdp.Permissive, true, []string{"a"}, "denied"},
		{pdp.Disabled, true, nil, "[a b c]"},
		{pdp.Disabled, false, []string{"x"}, "denied"},
	} {
		e := compile(t, pdp.Model{
			Mode: c.mode, Policies: fixedPolicies, Permissions: []pdp.Permission{permission(0, "no - b")},
			Resources: []pdp.Resource{{Name: "R", Scopes: []string{"a", "b", "c"}, OwnerManagedAccess: c.ownerManaged}},
		})
		if got := recording.Answer(decide(t, e, pdp.Request{Scopes: c.scopes})); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestResourceRegisteredLater(t *testing.T) {
	e := compile(t, pdp.Model{
		Policies: fixedPolicies,
		Resources: []pdp.Resource{
			{Name: "template", Type: "doc", Scopes: []string{"a", "b"}}, {Name: "open", Scopes: []string{"a"}}, {Name: "other", Type: "DOC"},
		},
		Permissions: []pdp.Permission{permission(0, "yes template a"), permission(1, "yes open")},
	})
	share := func(s pdp.Share) pdp.Resource {
		s.Name, s.Scopes = "share", []string{"b"}
		return pdp.Resource{Name: "new", Owner: "id-bob", OwnerManagedAccess: true, Scopes: []string{"a", "b"}, Shares: []pdp.Share{s}}
	}
	unmanaged, own := share(pdp.Share{Subjects: []string{"id-alice"}}), share(pdp.Share{Subjects: []string{"id-carol"}})
	unmanaged.OwnerManagedAccess, own.Owner = false, "id-alice"
	for name, c := range map[string]struct {
		resource pdp.Resource
		want     string
	}{
		"inherits":                {pdp.Resource{Name: "new", Type: "doc", Owner: "id-bob"}, "[a]"},
		"types compare exactly":   {pdp.Resource{Name: "new", Type: "d_c", Owner: "id-bob", Scopes: []string{"a"}}, "denied"},
		"a newer version":         {pdp.Resource{Name: "open", Scopes: []string{"c"}}, "[c]"},
		"a user's namesake":       {pdp.Resource{Name: "open", Owner: "id-bob", Scopes: []string{"a"}}, "denied"},
		"shared":                  {share(pdp.Share{Subjects: []string{"id-alice"}}), "[b]"},
		"shared by name":          {share(pdp.Share{Subjects: []string{"alice"}}), "denied"},
		"shared with nobody":      {share(pdp.Share{}), "denied"},
		"every kind must match":   {share(pdp.Share{Roles: []string{"user"}, Clients: []string{"other"}}), "denied"},
		"any kind may match":      {share(pdp.Share{Groups: []string{"/staff/it"}, Clients: []string{"other"}, Strategy: pdp.Affirmative}), "[b]"},
		"condition":               {share(pdp.Share{Roles: []string{"billing/read"}, Condition: "no"}), "denied"},
		"condition that has gone": {share(pdp.Share{Roles: []string{"user"}, Condition: "gone", Strategy: pdp.Affirmative}), "error"},
		"not owner-managed":       {unmanaged, "[]"},
		"the owner":               {own, "[b]"},
	} {
		if got := recording.Answer(decide(t, e, pdp.Request{Resource: &c.resource})); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

// randomModel draws nested, negated aggregates over the policies yes, no and x.
func randomModel(t *rapid.T) pdp.Model {
	strategy := rapid.SampledFrom([]pdp.Strategy{pdp.Unanimous, pdp.Affirmative, pdp.Consensus})
	logic := rapid.SampledFrom([]pdp.Logic{pdp.Positive, pdp.Negative})
	m := pdp.Model{
		Strategy: rapid.SampledFrom([]pdp.Strategy{pdp.Unanimous, pdp.Affirmative}).Draw(t, "strategy"),
		Resources: []pdp.Resource{
			{Name: "mine", Type: "doc", Owner: "id-bob", Scopes: []string{"c"}}, {Name: "R", Type: "doc", Scopes: []string{"a", "b"}},
		},
		Policies: []pdp.Policy{{Name: "x", Logic: logic.Draw(t, "logic")}, {Name: "yes", Rule: permits}, {Name: "no", Rule: denies}},
	}
	names := []string{"x", "yes", "no"}
	for i := range 4 {
		rule := pdp.AggregateRule{Policies: rapid.SliceOfN(rapid.SampledFrom(names), 0, 3).Draw(t, "members"), Strategy: strategy.Draw(t, "strategy")}
		names = append(slices.Clip(names), fmt.Sprint("g", i))
		m.Policies = append(m.Policies, pdp.Policy{Name: names[len(names)-1], Logic: logic.Draw(t, "logic"), Rule: rule})
	}
	for i, target := range rapid.SliceOfN(rapid.SampledFrom([]string{"mine", "R", "type", "- a", "- a c", "mine b", "R a", "type b"}), 1, 5).Draw(t, "targets") {
		m.Permissions = append(m.Permissions, permission(i, rapid.SampledFrom(names).Draw(t, "policy")+" "+target))
	}
	return m
}

func TestUnknownsAndFailuresNeverGrant(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		m := randomModel(rt)
		with := func(x pdp.Rule) pdp.Decision {
			m.Policies[0].Rule = x
			return decide(t, compile(t, m), pdp.Request{})
		}
		yes, no, maybe := with(permits), with(denies), with(unsettled)
		for _, settled := range []pdp.Decision{yes, no} {
			if maybe.Granted && !settled.Granted || slices.ContainsFunc(maybe.Scopes, func(s string) bool { return !slices.Contains(settled.Scopes, s) }) {
				rt.Fatalf("an unknown vote gives %+v, and a settled one %+v", maybe, settled)
			}
			if !maybe.Unsettled && recording.Answer(maybe) != recording.Answer(settled) {
				rt.Fatalf("%+v is not marked unsettled, but could be %+v", maybe, settled)
			}
		}

		broken, e, reached := with(fails), compile(t, m), false
		for _, p := range e.Permissions(e.Resources()[0]) {
			reached = reached || slices.ContainsFunc(e.Policies(p.Policies...), func(p *pdp.Policy) bool { return p.Name == "x" })
		}
		if errors.Is(broken.Err, pdp.ErrUnsupported) != reached || reached && (broken.Granted || broken.Scopes != nil) {
			rt.Fatalf("a failing policy, reached: %t, gives %+v", reached, broken)
		}
	})
}

func TestOrderNeverMatters(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		m := randomModel(rt)
		m.Policies[0].Rule = permits
		want := recording.Answer(decide(t, compile(t, m), pdp.Request{}))
		m.Permissions = rapid.Permutation(m.Permissions).Draw(rt, "permissions")
		m.Policies = rapid.Permutation(m.Policies).Draw(rt, "policies")
		if got := recording.Answer(decide(t, compile(t, m), pdp.Request{})); got != want {
			rt.Fatalf("got %s, and in another order %s", want, got)
		}
	})
}

type countingContext struct {
	attributes
	reads int
}

func (c *countingContext) Attribute(string) []string { c.reads++; return []string{"x"} }

func TestEachPolicyRunsOnce(t *testing.T) {
	policies := []pdp.Policy{{Name: "a60", Rule: pdp.RegexRule{Claim: "a", Pattern: "x", Context: true}}, {Name: "b60", Rule: permits}}
	for i := 59; i >= 0; i-- {
		rule := pdp.AggregateRule{Policies: []string{fmt.Sprint("a", i+1), fmt.Sprint("b", i+1)}}
		policies = append([]pdp.Policy{{Name: fmt.Sprint("a", i), Rule: rule}, {Name: fmt.Sprint("b", i), Rule: rule}}, policies...)
	}
	e, context := compile(t, guarded(policies...)), &countingContext{}
	d := e.Decide(t.Context(), pdp.Request{Identity: identity(t, alice, pdp.IdentityOptions{}), Resource: e.Resources()[0], Context: context})
	if !d.Granted || context.reads != 1 {
		t.Errorf("got %+v after %d reads", d, context.reads)
	}
}

func TestIncompleteRequest(t *testing.T) {
	e := compile(t, pdp.Model{Mode: pdp.Disabled, Resources: []pdp.Resource{{Name: "R"}}})
	for _, r := range []pdp.Request{{Resource: e.Resources()[0]}, {Identity: identity(t, alice, pdp.IdentityOptions{})}} {
		if d := e.Decide(t.Context(), r); d.Granted || d.Err == nil {
			t.Errorf("%+v: got %+v", r, d)
		}
	}
}

func TestConcurrentDecisionsKeepApart(t *testing.T) {
	m := guarded(pdp.Policy{Name: "p", Rule: js(`
		$evaluation.permission.addClaim('answer', $evaluation.context.attributes.getValue('n').asString(0));
		if ($evaluation.context.identity.attributes.getValue('email').asString(0).matches('al.*')) $evaluation.grant();`)})
	m.Resources[0].Scopes = []string{"0", "1", "2", "3"}
	e, id := compile(t, m), identity(t, alice, pdp.IdentityOptions{})
	var wg sync.WaitGroup
	for _, n := range m.Resources[0].Scopes {
		wg.Go(func() {
			var decisions []pdp.Decision
			for range 50 {
				decisions = append(decisions, e.Decide(t.Context(), pdp.Request{
					Identity: id, Resource: e.Resources()[0], Scopes: []string{n}, Context: attributes{"n": {n}},
				}))
			}
			for _, d := range decisions {
				if got := recording.Answer(d); got != "["+n+"]"+n {
					t.Errorf("asked for %s, got %s", n, got)
				}
			}
		})
	}
	wg.Wait()
}
