package pdp_test

import (
	"flag"
	"log"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/recording"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// TestMain fixes the seed of the property tests; -rapid.seed still overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

type attributes = recording.Attributes

const alice = `{
  "iss": "https://sso.example.com/realms/photoz", "sub": "id-alice", "azp": "web", "sid": "1", "scope": "openid email",
  "preferred_username": "alice", "email": "alice@example.com", "groups": ["/staff/it"],
  "realm_access": {"roles": ["user", "a/b"]}, "resource_access": {"billing": {"roles": ["read"]}, "https://app": {"roles": ["x"]}},
  "grade": 3, "teams": ["red", "blue"], "office": {"country": "SE", "desks": [{"row": "a1"}]}, "https://example.com/org": "acme"
}`

func identity(t testing.TB, claims string, o pdp.IdentityOptions) *pdp.Identity {
	t.Helper()
	id, err := pdp.NewIdentity([]byte(claims), o)
	if err != nil {
		t.Fatal(err)
	}
	return id
}

func compile(t testing.TB, m pdp.Model, types ...pdp.PolicyType) *pdp.Engine {
	t.Helper()
	if m.ScriptTimeout == 0 {
		m.ScriptTimeout = time.Second // the machine may be busy
	}
	e, err := pdp.Compile(m, types...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// guarded is a model of one resource, which the first of the policies guards.
func guarded(policies ...pdp.Policy) pdp.Model {
	return pdp.Model{
		ClientID:    "photoz",
		Resources:   []pdp.Resource{{Name: "album", Scopes: []string{"view"}, Attributes: map[string][]string{"teams": {"blue"}}}},
		Policies:    policies,
		Permissions: []pdp.Permission{{Name: "guard", Resources: []string{"album"}, Policies: []string{policies[0].Name}}},
	}
}

// decide asks for the engine's first resource, as alice, unless the request says otherwise.
func decide(t testing.TB, e *pdp.Engine, r pdp.Request) pdp.Decision {
	t.Helper()
	if r.Identity == nil {
		r.Identity = identity(t, alice, pdp.IdentityOptions{})
	}
	if r.Resource == nil {
		r.Resource = e.Resources()[0]
	}
	d := e.Decide(t.Context(), r)
	if explained, trace := e.Explain(t.Context(), r); !d.Volatile && recording.Answer(explained) != recording.Answer(d) {
		t.Errorf("Decide gives %+v, and Explain\n%s", d, trace)
	}
	return d
}

// effect finds a rule's vote from outside, by deciding with it as it is and negated.
func effect(t testing.TB, rule pdp.Rule, r pdp.Request, types ...pdp.PolicyType) pdp.Effect {
	t.Helper()
	plain := decide(t, compile(t, guarded(pdp.Policy{Name: "p", Rule: rule}), types...), r)
	negated := decide(t, compile(t, guarded(pdp.Policy{Name: "p", Rule: rule, Logic: pdp.Negative}), types...), r)
	switch {
	case plain.Granted && !negated.Granted:
		return pdp.Permit
	case !plain.Granted && negated.Granted:
		return pdp.Deny
	case !plain.Granted && plain.Err != nil && negated.Err != nil:
		return pdp.Failed
	case !plain.Granted && plain.Unsettled && negated.Unsettled:
		return pdp.Unknown
	}
	t.Fatalf("%+v gives %+v, and negated %+v", rule, plain, negated)
	return ""
}

func js(code string) pdp.Rule { return pdp.ScriptRule{Code: code} }

// Rules whose votes are fixed, for alice.
var (
	permits   pdp.Rule = pdp.ClientRule{Clients: []string{"web"}}
	denies    pdp.Rule = pdp.ClientRule{Clients: []string{"other"}}
	unsettled pdp.Rule = pdp.AttributeRule{Left: pdp.Operand{Claim: "absent"}, Right: pdp.Operand{Values: []string{"x"}}}
	fails     pdp.Rule = pdp.UnsupportedRule{Kind: "drools"}
)
