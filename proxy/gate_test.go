package proxy

import (
	"encoding/json"
	"html/template"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

// handle has a gate in front of a handler answer r.
func handle(o GateOptions, r *http.Request) (*httptest.ResponseRecorder, *http.Request) {
	app, got := recordingApp()
	w := httptest.NewRecorder()
	newGate(o).Wrap(app).ServeHTTP(w, r)
	return w, reached(got)
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		line, header string
		status       int
		challenge    string
	}{
		{"GET /reports/1", "Accept: */*", 401, `Bearer realm="pep-proxy"`},
		{"GET /album/1", "Accept: */*", 401, `UMA ticket="t" | Bearer realm="pep-proxy"`},
		{"OPTIONS /reports/1", "Accept: */*", 401, `Bearer realm="pep-proxy"`},
		{"GET /reports/1", "Cookie: login=zoe", 403, "-"},
		{"DELETE /album/1", "Cookie: login=alice", 403, "-"},
		{"GET /album/1?_method=DELETE", "Cookie: login=alice", 403, "-"},
		{"GET /public/%2e%2e/reports/1", "Accept: */*", 400, "-"},
		{`GET /public/"%2F`, "Accept: */*", 400, "-"},
		{"CONNECT app.example:443", "Accept: */*", 400, "-"},
		{"GET /public/x", "X-Forwarded-For: unknown", 400, "-"},
		{"GET /reports/1", "Authorization: Bearer outage", 503, "-"},
	} {
		t.Run(c.line+" "+c.header, func(t *testing.T) {
			var events []Event
			w, got := handle(GateOptions{Trust: loopbackTrust(), Observe: func(e Event) { events = append(events, e) }}, parse("127.0.0.1:9", c.line, c.header))
			if w.Code != c.status || got != nil || len(events) != 1 {
				t.Fatalf("status %d, %d events, reached the app: %v", w.Code, len(events), got != nil)
			}
			e := events[0]
			wantHeaders(t, w.Header(), map[string]string{"WWW-Authenticate": c.challenge, "Content-Type": "application/problem+json", "X-Request-Id": e.ID})
			var problem struct {
				Status    int
				RequestID string `json:"request_id"`
			}
			if err := json.Unmarshal(w.Body.Bytes(), &problem); err != nil || problem.Status != c.status || problem.RequestID != e.ID {
				t.Errorf("body %s: %v", w.Body, err)
			}
			for _, secret := range []string{e.Verdict.Reason, "finance", "Album", "Secret"} {
				if strings.Contains(w.Body.String(), secret) {
					t.Errorf("the body reveals %q", secret)
				}
			}
		})
	}
}

func TestASpaceInTheQueryIsRefused(t *testing.T) {
	r := parse("", "GET /public/x")
	r.URL.RawQuery = "a b"
	if w, got := handle(GateOptions{}, r); w.Code != http.StatusBadRequest || got != nil {
		t.Errorf("got %d", w.Code)
	}
}

func TestBrowsers(t *testing.T) {
	w, _ := handle(GateOptions{}, parse("", "GET /reports/1?a=b", "Accept: text/html"))
	if w.Code != http.StatusFound {
		t.Errorf("a stranger got %d", w.Code)
	}
	wantHeaders(t, w.Header(), map[string]string{"Location": "/.pep/login?rd=%2Freports%2F1%3Fa%3Db", "Cache-Control": "no-store"})

	denied := parse("", "GET /reports/1?a=b", "Accept: text/html", "Cookie: login=zoe")
	w, _ = handle(GateOptions{}, denied)
	for _, want := range []string{"Zoë &lt;b&gt;", `<a href="/switch?rd=%2Freports%2F1%3Fa%3Db">Sign in as someone else</a>`, w.Header().Get("X-Request-Id")} {
		if !strings.Contains(w.Body.String(), want) {
			t.Errorf("the page lacks %q: %s", want, w.Body)
		}
	}
	w, _ = handle(GateOptions{Pages: Pages{Denied: template.Must(template.New("").Parse("No, {{.User}}"))}}, denied)
	if w.Body.String() != "No, Zoë &lt;b&gt;" {
		t.Errorf("the operator's page is %s", w.Body)
	}
}

func TestWrapServesThePathThatWasJudged(t *testing.T) {
	for sent, want := range map[string]string{
		"/reports/..//public/x?a=%zz;b": "/public/x?a=%zz;b",
		"/public/%61;p=1/":              "/public/%61;p=1/",
		"/files/a|b%2Fc":                "/files/a%7Cb%2Fc",
	} {
		r := parse("", "GET "+sent, "X-Auth-Subject: forged")
		_, got := handle(GateOptions{}, r)
		if got == nil || got.URL.RequestURI() != want || got.RequestURI != want {
			t.Fatalf("%s arrived as %v, want %s", sent, got, want)
		}
		wantNoForgery(t, got.Header)
		if r.RequestURI != sent || r.Header.Get("X-Auth-Subject") != "forged" {
			t.Error("the caller's request was changed")
		}
	}
}

func TestEventFrom(t *testing.T) {
	r := parse("192.0.2.7:9", "GET /album/1", "Authorization: Bearer alice")
	if _, ok := EventFrom(r.Context()); ok {
		t.Error("an event before the gate")
	}
	_, got := handle(GateOptions{}, r)
	e, ok := EventFrom(got.Context())
	if !ok || e.Verdict.Outcome != enforcer.Allowed || e.Verdict.Caller.Identity.Username != "alice" ||
		e.Request.Client.String() != "192.0.2.7" || e.ID != got.Header.Get("X-Request-Id") {
		t.Errorf("got %+v", e)
	}
}

// A claim that read a header which the app never gets would judge another request than the one served.
func TestTheEnforcerSeesCleanHeaders(t *testing.T) {
	var judged http.Header
	handle(GateOptions{Observe: func(e Event) { judged = e.Request.HTTP.Header.Clone() }},
		parse("192.0.2.7:9", "GET /public/x", "X-Auth-Roles: forged", "X-Real-IP: forged", "Connection: X-Tenant", "X-Tenant: forged"))
	wantNoForgery(t, judged)
	wantHeaders(t, judged, map[string]string{forwardedFor: "192.0.2.7"})
}

func TestNewGateRefuses(t *testing.T) {
	e := must(enforcer.New(enforcer.Options{}))
	for want, o := range map[string]GateOptions{
		"needs an enforcer": {},
		"names two":         {Enforcer: e, IdentityHeaders: IdentityHeaders{Email: "X-Auth-Roles"}},
		"another job":       {Enforcer: e, Trust: Trust{ClientAddressHeader: "X-Auth-Subject"}},
	} {
		if _, err := NewGate(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
