package server

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const albumRules = `
paths:
  - {path: /assets/*, allow: anyone}
  - {path: "/album/{id}", resource: Album, methods: {GET: view}}
  - {path: /admin/*, allow: {roles: [admin]}}
policy:
  resources: [{name: Album, scopes: [view]}]
  policies: [{name: Users, type: role, roles: [user]}]
  permissions: [{name: Viewing, resources: [Album], policies: [Users]}]`

func TestServes(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil).open(albumRules)
	alice := r.provider.Token("alice")
	r.want("/assets/a.css", "", "200")
	r.want("/album/1", "", "401")
	r.want("/album/1", alice, "200 alice")
	r.want("/album/1", alice, "200 alice")
	r.want("/album/1", r.provider.Token("alice", idp.Claims{"azp": "other"}), "401")
	r.want("/admin/x;jsessionid=hush?key=hush", alice, "403")
	r.want("/.pep/auth", alice, "404")

	if log := r.logged.String(); strings.Contains(log, "hush") || strings.Contains(log, alice[len(alice)-20:]) {
		t.Errorf("the log holds a secret:\n%s", log)
	}
	var lines []string
	for line := range strings.Lines(r.logged.String()) {
		var l struct {
			Msg, Verdict, User, Path, Resource, Permission string
			ID                                             string `json:"request_id"`
		}
		if err := json.Unmarshal([]byte(line), &l); err != nil {
			t.Fatal(err)
		}
		if l.Msg == "decision" && l.ID != "" {
			lines = append(lines, strings.Join(strings.Fields(fmt.Sprintln(l.Verdict, l.User, l.Path, l.Resource, l.Permission)), " "))
		}
	}
	if got, want := strings.Join(lines, "\n"), `allow /assets/a.css
unauthenticated /album/1
allow alice /album/1 Album Viewing
allow alice /album/1 Album Viewing
unauthenticated /album/1
deny alice /admin/x; allow /admin/*`; got != want {
		t.Errorf("the decisions logged are\n%s\nwant\n%s", got, want)
	}

	_, metrics := r.askAdmin("/metrics")
	for _, series := range []string{
		`pep_decisions_total{app="default",verdict="allow"} 3`, `pep_decisions_total{app="default",verdict="deny"} 1`,
		`pep_decision_cache_hits_total{app="default"} 1`, `pep_responses_total{app="default",class="4xx"} 3`,
		`pep_ready{app="default",part="provider"} 1`, "pep_requests_in_flight 0",
	} {
		if !strings.Contains(metrics, series+"\n") {
			t.Errorf("the metrics lack %s", series)
		}
	}
}

func TestQuietLogStillTellsOfObservedDenials(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil).open("log: {decisions: false}\nobserve: true" + albumRules)
	r.want("/album/1", r.provider.Token("alice"), "200 alice")
	r.want("/admin/x", r.provider.Token("alice"), "200 alice")
	if log := r.logged.String(); strings.Count(log, `"msg":"decision"`) != 1 || !strings.Contains(log, `"verdict":"observe"`) {
		t.Errorf("the log is\n%s", log)
	}
}

func TestProviderDownAtStart(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	r.provider.SetDown(true)
	r.open(albumRules)
	alice := r.provider.Token("alice")
	r.want("/assets/a.css", alice, "200")
	r.want("/album/1", alice, "503")
	health, _ := r.askAdmin("/healthz")
	if ready, why := r.askAdmin("/readyz"); health != 200 || ready != 503 || !strings.Contains(why, "provider of default") {
		t.Errorf("health is %d, and readiness %d: %s", health, ready, why)
	}
	r.provider.SetDown(false)
	r.await("ready", func() bool { status, _ := r.askAdmin("/readyz"); return status == 200 })
	r.want("/album/1", alice, "200 alice")
}

func TestAppsByHost(t *testing.T) {
	t.Parallel()
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "other") }))
	defer other.Close()
	r := newRig(t, nil).open(fmt.Sprintf(`
apps:
  - {hosts: [open.example], paths: [{path: /*, allow: anyone}, {path: /other, allow: anyone, upstream: %q}]}
  - {hosts: [shut.example], paths: [{path: /*, allow: authenticated}]}`, other.URL))
	r.want("http://open.example/x", "", "200")
	r.want("http://open.example/other", "", "200 other")
	r.want("http://shut.example/other", "", "401")
	r.want("http://third.example/x", "", "421")
}

func TestExplainingClaimsIsOffline(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	r.write(r.file, r.yaml(albumRules))
	cfg, err := config.Load(r.file, config.Options{})
	if err != nil {
		t.Fatal(err)
	}
	e, done, err := OpenEnforcer(t.Context(), cfg, cfg.Apps[0], slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer done()
	request := enforcer.Request{HTTP: httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", http.NoBody), Path: "/admin/x"}
	if request.Caller.Identity, err = pdp.NewIdentity([]byte(`{"realm_access":{"roles":["admin"]}}`), pdp.IdentityOptions{}); err != nil {
		t.Fatal(err)
	}
	if v, _ := e.Explain(t.Context(), request); !v.Forward() || r.provider.Calls(idp.Discovery) != 0 {
		t.Errorf("claims give %s, after %d calls to the provider", v.Outcome, r.provider.Calls(idp.Discovery))
	}
	request.Caller = enforcer.Caller{}
	request.HTTP.Header.Set("Authorization", "Bearer "+r.provider.Token("carol"))
	if v, _ := e.Explain(t.Context(), request); !v.Forward() {
		t.Errorf("a token gives %s: %s", v.Outcome, v.Reason)
	}
}

// BenchmarkWarm goes from request to verdict, with 1,000 known tokens of Keycloak's size in turn.
func BenchmarkWarm(b *testing.B) {
	r := newRig(b, nil).open(albumRules)
	e, ctx := r.current.Load().apps[0].enforcer, b.Context()
	requests := make([]enforcer.Request, 1000)
	for i := range requests {
		token := r.provider.Token("alice", idp.Claims{"jti": fmt.Sprint(i), "padding": strings.Repeat("x", 400)})
		requests[i] = enforcer.Request{HTTP: httptest.NewRequestWithContext(ctx, http.MethodGet, "/album/42?page=2", http.NoBody), Path: "/album/42"}
		requests[i].HTTP.Header.Set("Authorization", "Bearer "+token)
		e.Enforce(ctx, requests[i])
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if v := e.Enforce(ctx, requests[i%len(requests)]); !v.Forward() || !v.Cached {
			b.Fatal(v.Reason)
		}
	}
	b.ReportMetric(float64(len(requests[0].HTTP.Header.Get("Authorization"))), "token-bytes")
}
