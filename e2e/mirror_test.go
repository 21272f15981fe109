//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/enforcer"
)

// mirrorSettings protects the resource /NAME with each policy.
func mirrorSettings(policies map[string]string) string {
	var resources, all []string
	for name, policy := range policies {
		resources = append(resources, fmt.Sprintf(`{"name": %q, "uris": ["/%[1]s"]}`, name))
		all = append(all, fmt.Sprintf(`{"name": "Only %s", %s},
		  {"name": "Open %[1]s", "type": "resource", "config": {"resources": "[\"%[1]s\"]", "applyPolicies": "[\"Only %[1]s\"]"}}`, name, policy))
	}
	return fmt.Sprintf(`{"allowRemoteResourceManagement": true, "resources": [%s], "policies": [%s]}`, strings.Join(resources, ","), strings.Join(all, ","))
}

// mirrorWant checks the status of a request, and whether it cost a decision of Keycloak's.
func mirrorWant(t *testing.T, p *parts.Proxy, token, path string, status int, asked bool) {
	t.Helper()
	calls := func() float64 { return p.Metric("pep_keycloak_calls_total", `kind="decision"`) }
	before := calls()
	parts.Get(p.URL+path, token).Want(t, status)
	if got := calls() > before; got != asked {
		t.Errorf("%s: Keycloak was asked: %t, want %t", path, got, asked)
	}
}

func TestMirrorPrivileges(t *testing.T) {
	t.Parallel()
	r := kcNewRealm(t, parts.SharedKeycloak(t), `["view-authorization"]`, mirrorSettings(map[string]string{
		"user":    `"type": "user", "config": {"users": "[\"alice\", \"service-account-photoz\"]"}`,
		"regex":   `"type": "regex", "config": {"targetClaim": "email", "pattern": "(?i)A\\p{Alpha}++@.*"}`,
		"time":    `"type": "time", "config": {"nbf": "2020-01-01 00:00:00"}`,
		"role":    `"type": "role", "config": {"roles": "[{\"id\": \"admin\"}]"}`,
		"tester":  `"type": "role", "config": {"roles": "[{\"id\": \"web/tester\"}]"}`,
		"group":   `"type": "group", "config": {"groupsClaim": "groups", "groups": "[{\"path\": \"/staff\", \"extendChildren\": true}]"}`,
		"fetched": `"type": "role", "config": {"fetchRoles": "true", "roles": "[{\"id\": \"admin\"}]"}`,
	}))
	// Any owner can make this, and it must not stop the mirror.
	r.Admin(t, http.MethodPost, r.authz+"/resource", `{"name": "", "owner": "bob", "scopes": [{"name": ""}]}`)
	p := r.start(t, kcProxy{mode: "mirror", keycloak: kcForgetful + ", mirror: {sample: 0}"})

	mirrorWant(t, p, r.alice, "/user", 200, false)
	mirrorWant(t, p, r.bob, "/user", 403, false)
	mirrorWant(t, p, r.ServiceToken(t, parts.Client, parts.Secret), "/user", 403, true)
	mirrorWant(t, p, r.alice, "/regex", 200, false)
	mirrorWant(t, p, r.bob, "/regex", 403, false)
	for _, c := range []struct{ token, path, why string }{
		{r.carol, "/role", "view-realm"},
		{r.bob, "/tester", "view-clients"},
		{r.alice, "/group", "view-users"},
		{r.alice, "/time", "keycloak.mirror.time-zone"},
		{r.carol, "/fetched", "fetchRoles"},
	} {
		mirrorWant(t, p, c.token, c.path, 200, true)
		p.WaitLog(c.why)
		kcContains(t, kcExplain(t, p, c.token, c.path, 0), c.why)
	}

	mirrorGrant(t, r.Realm, parts.Client, "view-realm", "view-users", "view-clients")
	parts.WaitFor(t, "the new roles to count", func() error {
		if left := p.Metric("pep_mirror_referred_resources"); left != 2 {
			return fmt.Errorf("%v resources are left to Keycloak", left)
		}
		return nil
	})
	mirrorWant(t, p, r.carol, "/role", 200, false)
	mirrorWant(t, p, r.alice, "/role", 403, false)
	mirrorWant(t, p, r.bob, "/tester", 200, false)
	mirrorWant(t, p, r.alice, "/group", 200, false)
	// This client's tokens have no groups, so Keycloak reads its store.
	mirrorWant(t, p, r.SignIn(t, "web", "", "alice", "alice").Access, "/group", 200, true)
}

func TestMirrorLeavesScriptsToKeycloak(t *testing.T) {
	t.Parallel()
	r := kcNewRealm(t, parts.SharedKeycloak(t), kcAllRoles, mirrorSettings(map[string]string{"script": `"type": "script-small-amount.js"`}))
	p := r.start(t, kcProxy{mode: "mirror", more: `claims: {amount: "{request.parameter['amount']}"}`})
	mirrorWant(t, p, r.alice, "/script?amount=7", 200, true)
	mirrorWant(t, p, r.alice, "/script?amount=7", 200, false)
	mirrorWant(t, p, r.alice, "/script?amount=7000", 403, true)
	p.WaitLog("is a script")
}

func TestMirrorSamples(t *testing.T) {
	t.Parallel()
	// These hours have passed in Keycloak's zone, UTC, and not yet in one that is far behind.
	until := time.Now().UTC().Add(-5 * time.Hour).Format(time.DateTime)
	r := kcNewRealm(t, parts.SharedKeycloak(t), kcAllRoles, mirrorSettings(map[string]string{
		"time": fmt.Sprintf(`"type": "time", "config": {"noa": %q}`, until),
	}))
	counted := func(p *parts.Proxy, result string) func() error {
		return func() error {
			if n := p.Metric("pep_mirror_samples_total", `result="`+result+`"`); n != 1 {
				return fmt.Errorf("%v samples", n)
			}
			return nil
		}
	}

	right := r.start(t, kcProxy{mode: "mirror", keycloak: "mirror: {sample: 1, time-zone: UTC}"})
	parts.Get(right.URL+"/time", r.alice).Want(t, 403)
	parts.WaitFor(t, "an agreement", counted(right, "agreed"))

	wrong := r.start(t, kcProxy{mode: "mirror", keycloak: "mirror: {sample: 1, time-zone: Pacific/Honolulu}"})
	parts.Get(wrong.URL+"/time", r.alice).Want(t, 200)
	parts.WaitFor(t, "a disagreement", counted(wrong, "disagreed"))
	wrong.WaitLog("Keycloak disagrees with the mirror")
	mirrorWant(t, wrong, r.alice, "/time", 403, true)
}

type mirrorTransport func(*http.Request) (*http.Response, error)

func (f mirrorTransport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// In mid-sync, a permission that needs either of two policies comes to need both of two
// others. The new policies under the old strategy would let in alice, whom neither does.
func TestMirrorUsesNoTornCopy(t *testing.T) {
	t.Parallel()
	r := kcNewRealm(t, parts.SharedKeycloak(t), kcAllRoles, kcSettings)
	id := r.policyID(t, "See home")
	change := func(strategy, policies string) parts.Request {
		return r.Keycloak.AdminRequest(t, http.MethodPut, "/"+r.Name+r.authz+"/permission/resource/"+id,
			fmt.Sprintf(`{"name": "See home", "resources": ["Home"], "decisionStrategy": %q, "policies": %s}`, strategy, policies))
	}
	change("AFFIRMATIVE", `["Small", "Admins"]`).Want(t, 201)
	tear := change("UNANIMOUS", `["Users", "Admins"]`)

	var reads atomic.Int64
	m, state := mirrorRun(t, mirrorOptions(r.Issuer, parts.Client, mirrorTransport(func(req *http.Request) (*http.Response, error) {
		if strings.HasSuffix(req.URL.Path, id+"/associatedPolicies") && reads.Add(1) == 1 {
			if err := tear.Answers(201)(); err != nil {
				return nil, err
			}
		}
		return http.DefaultTransport.RoundTrip(req)
	})))
	home, err := state.Catalog.Find(t.Context(), "/home", false)
	pdpMust(t, err)
	for token, want := range map[string]bool{r.alice: false, r.carol: true} {
		answer, err := state.Decider.Decide(t.Context(), &enforcer.Question{Caller: mirrorCaller(t, token), Resource: home[0]})
		if err != nil || answer.Granted != want {
			t.Errorf("granted %t (%v), want %t", answer.Granted, err, want)
		}
	}
	if s := m.Status(); s.Local != 2 || reads.Load() < 3 {
		t.Errorf("%d local decisions after %d readings", s.Local, reads.Load())
	}
}
