//go:build e2e

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// faultRealm and faultPolicy say the same: bob may read reports, and alice may not.
const faultRealm = `{
  "roles": {"realm": [{"name": "finance"}]},
  "users": [
    {"username": "alice"},
    {"username": "bob", "realmRoles": ["finance"]},
    {"username": "carol", "realmRoles": ["finance"]},
    {"username": "service-account-photoz", "enabled": true, "serviceAccountClientId": "photoz", "clientRoles": {
      "photoz": ["uma_protection"], "realm-management": ["view-clients", "view-authorization", "view-users", "view-realm"]}}
  ],
  "clients": [{
    "clientId": "photoz", "secret": "secret", "directAccessGrantsEnabled": true,
    "serviceAccountsEnabled": true, "authorizationServicesEnabled": true,
    "authorizationSettings": {
      "resources": [{"name": "Reports"}],
      "policies": [
        {"name": "Finance", "type": "role", "config": {"roles": "[{\"id\":\"finance\"}]"}},
        {"name": "Read reports", "type": "resource", "config": {"resources": "[\"Reports\"]", "applyPolicies": "[\"Finance\"]"}}
      ]
    }
  }]
}`

const faultPolicy = `
policy:
  resources: [{name: Reports}]
  policies: [{name: Finance, type: role, roles: [finance]}]
  permissions: [{name: Read reports, resources: [Reports], policies: [Finance]}]
`

// A faultScene is a realm and an app, and the requests whose right answers are known.
type faultScene struct {
	realm  *parts.Realm
	app    *parts.Gate
	probes []faultProbe
}

type faultProbe struct {
	path, user, token string
	status            int
}

func newFaultScene(t *testing.T, keycloak *parts.Keycloak) *faultScene {
	t.Helper()
	s := &faultScene{realm: keycloak.NewRealm(t, faultRealm), app: parts.StartGate(t, parts.StartUpstream(t).Addr)}
	s.signIn(t)
	return s
}

// signIn makes the probes anew, with new tokens.
func (s *faultScene) signIn(t *testing.T) {
	t.Helper()
	alice, bob, carol := s.realm.Token(t, "alice"), s.realm.Token(t, "bob"), s.realm.Token(t, "carol")
	forged := bob[:strings.LastIndex(bob, ".")] + alice[strings.LastIndex(alice, "."):]
	s.probes = []faultProbe{
		{"/reports/1", "bob", bob, 200},
		{"/reports/1", "alice", alice, 403},
		{"/reports/1", "carol", carol, 200},
		{"/reports/1", "a forger", forged, 401},
		{"/reports/1", "", "", 401},
		{"/home", "alice", alice, 200},
		{"/assets/1", "", "", 200},
	}
}

// config ends inside `oidc`, so that more can add to that section, or begin others.
func (s *faultScene) config(more string) string {
	return fmt.Sprintf(`
upstream: %s
paths:
  - {path: /assets/*, allow: anyone}
  - {path: /home, allow: authenticated}
  - {path: /reports/*, resource: Reports}
oidc:
  issuer: %s
  client-id: photoz
  client-secret: secret
`, s.app.URL, s.realm.Issuer) + more
}

// Besides its right answer, a load may put up with some statuses, or with faultNoAnswer.
const faultNoAnswer = 0

// A load ends by itself after this many requests or this long.
const faultWorkers, faultMostRequests, faultLongest = 4, 500_000, 10 * time.Minute

// A faultLoad sends the probes in turn, and fails the test on any answer that is neither right nor tolerated.
type faultLoad struct {
	t         *testing.T
	probes    []faultProbe
	tolerated []int
	client    *http.Client

	sent, right, excused atomic.Int64
	ended                context.CancelFunc
	workers              sync.WaitGroup
}

func (s *faultScene) load(t *testing.T, url string, tolerated ...int) *faultLoad {
	return s.loadVia(t, func() string { return url }, tolerated...)
}

func (s *faultScene) loadVia(t *testing.T, pick func() string, tolerated ...int) *faultLoad {
	l := &faultLoad{t: t, probes: s.probes, tolerated: tolerated}
	l.client = &http.Client{Timeout: parts.Patience, Transport: &http.Transport{MaxIdleConnsPerHost: faultWorkers}}
	ctx, cancel := context.WithTimeout(context.Background(), faultLongest)
	l.ended = cancel
	for range faultWorkers {
		l.workers.Go(func() {
			for n := l.sent.Add(1); ctx.Err() == nil && n <= faultMostRequests; n = l.sent.Add(1) {
				if err := l.send(pick(), n); err != nil {
					t.Error(err)
					cancel()
				}
				time.Sleep(5 * time.Millisecond) // leaves the cores to what is tested
			}
		})
	}
	t.Cleanup(l.stop)
	return l
}

func (l *faultLoad) send(url string, n int64) error {
	probe := l.probes[int(n)%len(l.probes)]
	uri := fmt.Sprint(probe.path, "?n=", n) // tells this request's answer from any other's
	status, body, err := l.get(url+uri, probe.token)
	var echo parts.Echo
	reached := json.Unmarshal(body, &echo) == nil && echo.URI != ""
	switch {
	case reached && (probe.status != http.StatusOK || echo.URI != uri || echo.Header.Get("X-Auth-Username") != probe.user):
		return fmt.Errorf("WRONG ALLOW: %s by %q reached the app as %s by %q", uri, probe.user, echo.URI, echo.Header.Get("X-Auth-Username"))
	case status == probe.status && reached == (status == http.StatusOK):
		l.right.Add(1)
	case slices.Contains(l.tolerated, status):
		l.excused.Add(1)
	default:
		return fmt.Errorf("%s by %q: status %d, want %d: %s", uri, probe.user, status, probe.status, fmt.Sprint(err, " ", string(body)))
	}
	return nil
}

func (l *faultLoad) get(url, token string) (status int, body []byte, err error) {
	req, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		return faultNoAnswer, nil, err
	}
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	resp, err := l.client.Do(req)
	if err != nil {
		return faultNoAnswer, nil, err
	}
	defer resp.Body.Close()
	if body, err = io.ReadAll(resp.Body); err != nil {
		return faultNoAnswer, nil, err
	}
	return resp.StatusCode, body, nil
}

// stop waits for the requests under way, and closes the connections.
func (l *faultLoad) stop() {
	l.ended()
	l.workers.Wait()
	l.client.CloseIdleConnections()
}

// awaitRight waits until some rounds of probes in a row have had their right answers.
func (l *faultLoad) awaitRight() {
	l.t.Helper()
	right, excused := l.right.Load(), l.excused.Load()
	l.await("right answers only", func() bool {
		if now := l.excused.Load(); now != excused {
			right, excused = l.right.Load(), now
		}
		return l.right.Load() >= right+int64(10*len(l.probes))
	})
}

// awaitExcused waits until n more requests have felt the fault.
func (l *faultLoad) awaitExcused(n int64) {
	l.t.Helper()
	n += l.excused.Load()
	l.await("the fault to show", func() bool { return l.excused.Load() >= n })
}

func (l *faultLoad) await(what string, done func() bool) {
	l.t.Helper()
	parts.WaitFor(l.t, what, func() error {
		if l.t.Failed() {
			l.t.FailNow()
		}
		if !done() {
			return fmt.Errorf("%d right answers and %d tolerated", l.right.Load(), l.excused.Load())
		}
		return nil
	})
}

// faultLeakCheck notes what a proxy under load holds, and returns a function
// that waits until it holds no more than that again. The slack is for its
// pools: a goroutine or connection lost with each request or reload exceeds it.
func faultLeakCheck(t *testing.T, proxy *parts.Proxy) func() {
	t.Helper()
	limits := map[string]float64{"go_goroutines": 4 * faultWorkers, "process_open_fds": 2 * faultWorkers}
	for name := range limits {
		before := proxy.Metric(name)
		if before == 0 {
			t.Fatalf("there is no metric %s", name)
		}
		limits[name] += before
	}
	limits["pep_requests_in_flight"] = 0
	return func() {
		t.Helper()
		parts.WaitFor(t, "goroutines and connections to be given back", func() error {
			for name, limit := range limits {
				if now := proxy.Metric(name); now > limit {
					return fmt.Errorf("%s is %v, want at most %v", name, now, limit)
				}
			}
			return nil
		})
	}
}
