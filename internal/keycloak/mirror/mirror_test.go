package mirror

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const (
	server = `"owner": {"id": "server-1"}`
	alices = `"owner": {"id": "alice-1"}`
	alice  = `"sub": "alice-1", "sid": "s", "azp": "web", "realm_access": {"roles": ["user"]}`

	rolePolicy = `"type": "role", "config": {"roles": "[{\"id\": \"role-1\"}]"}`
	userPolicy = `"type": "user", "config": {"users": "[\"alice-1\"]"}`
	// notStaff would grant whatever it cannot see.
	notStaff    = `"type": "group", "logic": "NEGATIVE", "config": {"groupsClaim": "groups", "groups": "[{\"id\": \"group-1\"}]"}`
	nineInTokyo = `"type": "time", "config": {"hour": "9"}`

	granted, denied = "granted", "denied"
)

// A scenario is one question, about the resource doc-1 and the policy P. What it leaves out is usual.
type scenario struct {
	policy, resource, token string
	// more adds resources and permissions.
	moreResources, morePolicies string
	zone, scope                 string
	claims                      map[string][]string
	shared                      string
	// want is granted, denied, or part of the reason to ask Keycloak.
	want string
}

func (c scenario) snapshot(t testing.TB) *snapshot {
	t.Helper()
	r := &reading{shared: map[string]bool{c.shared: true}, checked: map[string]bool{"server-1": true, "alice-1": true}}
	r.names.Roles, r.names.Groups = map[string]pdp.Role{"role-1": {Name: "user"}}, map[string]string{"group-1": "/staff"}
	r.names.unnamed = map[string]string{"role-2": "needs view-realm"}
	var s authz.Settings
	if err := json.Unmarshal(fmt.Appendf(nil, `{"id": "server-1", "clientId": "shop",
	  "resources": [{"_id": "doc-1", "name": "Doc", "type": "doc", "scopes": ["view"], %s} %s],
	  "policies": [{"name": "P", %s}, {"name": "Through", "type": "aggregate", "policies": ["P"]},
	    {"name": "See", "type": "scope", "scopes": ["view"], "policies": ["Through"]} %s]}`,
		cmp.Or(c.resource, server), c.moreResources, cmp.Or(c.policy, rolePolicy), c.morePolicies), &s); err != nil {
		t.Fatal(err)
	}
	r.rules, r.resources = s, s.Resources
	var o Options
	o.Config.SetDefaults()
	o.Config.Mirror.TimeZone, o.Log, o.CacheSize = c.zone, slog.New(slog.DiscardHandler), 10
	o.Client = api.New(api.Options{})
	built, err := New(o).build(r)
	if err != nil {
		t.Fatal(err)
	}
	return built
}

func (c scenario) question(t testing.TB, s *snapshot) *enforcer.Question {
	t.Helper()
	// Introspection, or oidc.roles-claims, can show what Keycloak does not see in the token.
	seenHere, err := pdp.NewIdentity([]byte(`{`+alice+`, "groups": ["/other"]}`), pdp.IdentityOptions{})
	if err != nil {
		t.Fatal(err)
	}
	token := "e30." + base64.RawURLEncoding.EncodeToString([]byte("{"+cmp.Or(c.token, alice)+"}")) + ".c2ln"
	return &enforcer.Question{
		Caller: enforcer.Caller{Identity: seenHere, Token: token}, Resource: s.engine.Resources()[0],
		Need: enforcer.Need{Scopes: []string{cmp.Or(c.scope, "view")}}, Claims: c.claims, Time: time.Date(2026, 1, 1, 0, 30, 0, 0, time.UTC),
	}
}

func TestWhoDecides(t *testing.T) {
	template := `, {"_id": "doc-0", "name": "Docs", "type": "doc", "scopes": ["edit"], ` + server
	amount := `"type": "regex", "config": {"targetClaim": "amount", "targetContextAttributes": "true", "pattern": %q}`
	for name, c := range map[string]scenario{
		"role":                     {want: granted},
		"role not in the token":    {token: `"sub": "alice-1", "sid": "s"`, want: denied},
		"role without a name":      {policy: strings.Replace(rolePolicy, "role-1", "role-2", 1), want: "view-realm"},
		"fetchRoles":               {policy: `"type": "role", "config": {"roles": "[]", "fetchRoles": "true"}`, want: "fetchRoles"},
		"script":                   {policy: `"type": "script-owner.js"`, want: "script"},
		"custom type":              {policy: `"type": "ldap"`, want: `"ldap"`},
		"doubt about another":      {morePolicies: `, {"name": "Q", "type": "js"}`, want: granted},
		"lightweight":              {token: `"sid": "s", "azp": "web"`, want: "lightweight"},
		"lightweight with sub":     {token: alice + `, "jti": "onltro:1"`, want: "lightweight"},
		"user":                     {policy: userPolicy, want: granted},
		"service account":          {policy: userPolicy, token: `"sub": "alice-1"`, want: "service account"},
		"service account, session": {policy: userPolicy, token: alice + `, "jti": "onrtcc:1"`, want: "service account"},
		"unlisted service account": {policy: userPolicy, token: `"sub": "robot-1"`, want: denied},
		"pairwise subject":         {policy: userPolicy, token: `"sid": "s", "sub": "6fa459ea-ee8a-3ca4-894e-db77e160355e"`, want: "pairwise"},
		"part of an id":            {policy: userPolicy, token: `"sid": "s", "sub": "alice"`, want: "contains"},
		"full paths":               {policy: notStaff, token: alice + `, "groups": ["/other"]`, want: granted},
		"full paths, listed":       {policy: notStaff, token: alice + `, "groups": ["/staff"]`, want: denied},
		"no groups claim":          {policy: notStaff, want: "full paths"},
		"empty groups claim":       {policy: notStaff, token: alice + `, "groups": []`, want: "full paths"},
		"bare group":               {policy: notStaff, token: alice + `, "groups": ["/a", "b"]`, want: "full paths"},
		"stored groups":            {policy: `"type": "group", "config": {"groups": "[]"}`, token: alice + `, "groups": ["/a"]`, want: "no groups claim"},
		"time in its zone":         {policy: nineInTokyo, zone: "Asia/Tokyo", want: granted},
		"time in another zone":     {policy: nineInTokyo, zone: "UTC", want: denied},
		"time without a zone":      {policy: nineInTokyo, want: "time-zone"},
		"pushed claim":             {policy: fmt.Sprintf(amount, `\d+`), claims: map[string][]string{"amount": {"12"}}, want: granted},
		"digits as Java has them":  {policy: fmt.Sprintf(amount, `\d+`), claims: map[string][]string{"amount": {"١٢"}}, want: denied},
		"unusable pattern":         {policy: fmt.Sprintf(amount, `(`), want: "cannot be evaluated"},
		"Keycloak's attribute":     {policy: `"type": "regex", "config": {"targetClaim": "kc.client.id", "pattern": "x"}`, want: "supplies"},
		"failing policy":           {policy: `"type": "regex", "config": {"targetClaim": "azp.x", "pattern": "x"}`, want: "failed"},
		"shareable":                {resource: server + `, "ownerManagedAccess": true`, want: "can share"},
		"a user's, unshared":       {resource: alices, want: granted},
		"shared, then locked":      {resource: alices, shared: "doc-1", want: "has shared"},
		"owner not checked":        {resource: `"owner": {"id": "bob-1"}`, want: "may have shared"},
		"shareable template":       {resource: alices, moreResources: template + `, "ownerManagedAccess": true}`, want: "of its type"},
		"id without a dash":        {resource: server + `, "_id": "doc"`, want: "no dash"},
		"scope with a comma":       {scope: "view,edit", want: "comma"},
		"inherited scope": {
			resource: alices, moreResources: template + "}", want: "order",
			morePolicies: `, {"name": "Edit", "type": "scope", "scopes": ["edit"], "policies": ["P"]}`,
		},
		"type as an SQL pattern": {
			resource: server + `, "type": "my_doc"`, want: `"my-doc"`,
			morePolicies: `, {"name": "Typed", "type": "resource", "config": {"defaultResourceType": "my-doc"}, "policies": ["P"]}`,
		},
	} {
		s := c.snapshot(t)
		answer, why := s.decideHere(t.Context(), c.question(t, s))
		got := why
		if why == "" {
			got = map[bool]string{true: granted, false: denied}[answer.Granted]
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestNewerResourceGoesToKeycloak(t *testing.T) {
	s := scenario{}.snapshot(t)
	q := scenario{}.question(t, s)
	q.Resource = &pdp.Resource{ID: "doc-2", Type: "doc", Scopes: []string{"view"}, Owner: "alice-1"}
	if _, why := s.decideHere(t.Context(), q); !strings.Contains(why, "newer") {
		t.Errorf("got %q", why)
	}
}

func BenchmarkDecide(b *testing.B) {
	s := scenario{}.snapshot(b)
	q := scenario{}.question(b, s)
	b.ReportAllocs()
	for b.Loop() {
		if a, err := s.Decide(b.Context(), q); !a.Granted {
			b.Fatal(err)
		}
	}
}
