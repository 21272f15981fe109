package enforcer

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// randomModel draws from policies that between them read every kind of input.
func randomModel(random *rand.Rand) pdp.Model {
	script := func(condition string) pdp.Rule {
		return pdp.ScriptRule{Code: "var a = $evaluation.context.attributes; if (" + condition + ") $evaluation.grant();"}
	}
	m := pdp.Model{Strategy: pdp.Strategy(random.IntN(2)), Mode: pdp.Mode(random.IntN(2))}
	for i, rule := range []pdp.Rule{
		role("user").Rule, role("admin").Rule, pdp.OwnerRule{},
		pdp.GroupRule{Groups: []pdp.Group{{Path: "/staff"}}},
		pdp.NetworkRule{Ranges: []string{"192.0.2.0/31"}},
		pdp.TimeRule{Minute: &pdp.Range{From: 10, To: 40}},
		pdp.TimeRule{NotBefore: "2030-01-01 00:30:00", NotAfter: "2030-01-01 01:15:00"},
		pdp.RegexRule{Claim: "tenant", Pattern: "a.*", Context: true},
		pdp.AttributeRule{Left: pdp.Operand{Path: "id"}, Right: pdp.Operand{Claim: "preferred_username"}},
		script("a.containsValue('tenant', 'acme') && a.containsValue('kc.client.user_agent', 'x')"),
		script("a.toMap().containsKey('tenant')"),
		script("/[02468]:..$/.test(a.getValue('kc.time.date_time').asString(0))"),
	} {
		m.Policies = append(m.Policies, pdp.Policy{Name: fmt.Sprint("policy ", i), Rule: rule, Logic: pdp.Logic(random.IntN(4) / 3)})
	}
	for _, name := range []string{"a", "b"} {
		m.Resources = append(m.Resources, pdp.Resource{Name: name, Type: "t", Scopes: []string{"view", "delete"}})
		for i, scopes := range [][]string{nil, {"view"}, {"delete"}} {
			p := pdp.Permission{Name: fmt.Sprint(name, i), Resources: []string{name}, Scopes: scopes, Strategy: pdp.Strategy(random.IntN(3))}
			for _, k := range random.Perm(len(m.Policies))[:1+random.IntN(2)] {
				p.Policies = append(p.Policies, m.Policies[k].Name)
			}
			if random.IntN(3) > 0 {
				m.Permissions = append(m.Permissions, p)
			}
		}
	}
	return m
}

func TestCacheNeverChangesAVerdict(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	o := Options{Verifier: newPeople(t), Claims: Claims{Values: map[string][]string{"tenant": {"{request.header['Tenant']}"}}}}
	for _, name := range []string{"a", "b"} {
		r := albumRoute()
		r.Path, r.Resource, r.Methods["PUT"] = "/"+name+"/{id}", name, Need{}
		o.Routes = append(o.Routes, r)
	}
	var hits, allows, total int
	for round := range 40 {
		model := randomModel(random)
		cachedState, plainState := stateOf(t, model, 16), stateOf(t, model, 0)
		o.Authority = cachedState
		cached := mustNew(t, o)
		o.Authority = plainState
		plain := mustNew(t, o)
		now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
		for range 300 {
			// The clock mostly goes forward, by whole minutes so as to land on the edges.
			now = now.Add(time.Duration(random.IntN(4)-1) * time.Minute)
			if random.IntN(30) == 0 {
				instance := owned("x", pick("alice", "root"), "t", "/a/alice")
				cachedState.Catalog.Put(instance)
				plainState.Catalog.Put(instance)
			}
			text := pick("GET", "DELETE", "PUT") + pick(" /a/", " /b/") + pick("alice ", "root ") + pick("alice", "root") +
				pick("", "\nTenant: acme", "\nTenant: zeta") + pick("", "\nUser-Agent: x")
			r := request(text)
			r.Time, r.Client = now, netip.MustParseAddr(pick("192.0.2.1", "192.0.2.9"))
			got, wanted := cached.Enforce(t.Context(), r), plain.Enforce(t.Context(), r)
			if got.Outcome != wanted.Outcome || !slices.Equal(got.Scopes, wanted.Scopes) || got.Permission != wanted.Permission {
				t.Fatalf("round %d, %q at %v:\n  cached %+v\nuncached %+v", round, text, now, got, wanted)
			}
			total++
			if got.Cached {
				hits++
			}
			if got.Forward() {
				allows++
			}
		}
	}
	if hits < total/10 || allows < total/10 || allows > total*9/10 {
		t.Errorf("%d hits and %d allows in %d requests prove little", hits, allows, total)
	}
}

func TestWhatIsNotCached(t *testing.T) {
	now := time.Now()
	identity, err := pdp.NewIdentity(fmt.Appendf(nil, `{"sub":"a","exp":%d}`, now.Unix()+60), pdp.IdentityOptions{})
	if err != nil {
		t.Fatal(err)
	}
	const readsAgent = "$evaluation.context.attributes.exists('kc.client.user_agent')"
	for name, c := range map[string]struct {
		code, agent string
		later       time.Duration
		cached      bool
	}{
		"a plain decision": {code: readsAgent, agent: "short", later: time.Second, cached: true},
		"past the token":   {code: readsAgent, later: time.Minute},
		"a long attribute": {code: readsAgent, agent: strings.Repeat("x", maxReadBytes)},
		"a failure":        {code: "throw 1"},
		"chance":           {code: "Math.random()"},
	} {
		state := stateOf(t, pdp.Model{
			Resources:   []pdp.Resource{{Name: "r"}},
			Policies:    []pdp.Policy{{Name: "s", Rule: pdp.ScriptRule{Code: c.code}}},
			Permissions: []pdp.Permission{{Name: "p", Resources: []string{"r"}, Policies: []string{"s"}}},
		}, 10)
		var answer Answer
		for _, at := range []time.Time{now, now.Add(c.later)} {
			q := &Question{Caller: Caller{Identity: identity}, Resource: state.Catalog.named("r"), Time: at, UserAgent: []string{c.agent}}
			if answer, err = state.Decider.Decide(t.Context(), q); err != nil {
				t.Fatal(err)
			}
		}
		if answer.Cached != c.cached {
			t.Errorf("%s: cached = %v", name, answer.Cached)
		}
	}
}
