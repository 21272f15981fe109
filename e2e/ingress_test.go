//go:build e2e

package e2e

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// An ingressCase is a request, and the verdict that every front door must reach.
type ingressCase struct {
	name, line string
	// as names the user whose token is sent.
	as      string
	headers []string
	body    string

	status int
	// except gives the status where a front door differs: by its name, or "ingress" for all but the proxy alone.
	except map[string]int
	// uri is what the app is asked for, if that is not what was sent.
	uri string
	// app has the headers that the app gets, with "" for none. answer has a part of each of a refusal's.
	app, answer map[string]string
	// shows is a part of a refusal's body.
	shows string
}

// forgedHeaders spells each name in every way that some app reads as that name.
func forgedHeaders(names ...string) []string {
	var lines []string
	for _, name := range names {
		for _, spelling := range []string{name, strings.ToUpper(name), strings.ReplaceAll(name, "-", "_"), strings.ReplaceAll(name, "-", "."), strings.Replace(name, "-", "_", 1)} {
			lines = append(lines, spelling+": forged")
		}
	}
	return lines
}

func ingressCases() []ingressCase {
	type want = map[string]string
	type statuses = map[string]int
	identity := forgedHeaders("X-Auth-Subject", "X-Auth-Username", "X-Auth-Email", "X-Auth-Roles", "X-Auth-Groups", "X-Auth-Resource", "X-Auth-Scopes")
	forwarding := forgedHeaders("X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Forwarded-Prefix", "X-Forwarded-Port", "X-Forwarded-Scheme",
		"X-Forwarded-Ssl", "X-Forwarded-Server", "X-Real-IP", "Forwarded", "X-Request-Id")
	return []ingressCase{
		{name: "public", line: "GET /public/a?b=%20&c", status: 200, app: want{"X-Auth-Subject": "", "X-Forwarded-Proto": "http"}},
		{name: "allow", line: "GET /album/1", as: "alice", status: 200, app: want{
			"X-Auth-Username": "alice", "X-Auth-Email": "alice@example.com", "X-Auth-Groups": "/staff", "X-Auth-Resource": "Album", "X-Auth-Scopes": "view",
		}},
		{name: "allow HEAD", line: "HEAD /album/1", as: "alice", status: 200},
		{name: "allow with a body", line: "POST /reports/new", as: "bob", body: "figures", status: 200},
		{name: "allow by method", line: "DELETE /album/1", as: "carol", status: 200},
		{name: "allow by address", line: "GET /here", as: "alice", status: 200},
		{name: "the app's own credentials", line: "GET /public/a", headers: []string{"Cookie: a=1; b=2", "Authorization: Basic eDp5"},
			status: 200, app: want{"Cookie": "a=1; b=2", "Authorization": "Basic eDp5"}},
		{name: "cookies on two lines", line: "GET /public/a", headers: []string{"Cookie: a=1", "Cookie: b=2"}, status: 200},
		{name: "odd cookies stay text", line: "GET /public/a", headers: []string{`Cookie: a={env.HOME}; b=$host; c=%REQ(:path)%; d={"é":1}`},
			status: 200, app: want{"Cookie": `a={env.HOME}; b=$host; c=%REQ(:path)%; d={"é":1}`}},
		{name: "a large body", line: "POST /reports/new", as: "bob", body: strings.Repeat("x", 2<<20), status: 200},
		{name: "large cookies", line: "GET /album/1", as: "alice", headers: []string{"Cookie: a=" + strings.Repeat("x", 7000)}, status: 200},

		{name: "no token", line: "GET /reports/1", status: 401, answer: want{"WWW-Authenticate": "Bearer realm=", "Content-Type": "problem+json"}, shows: `"request_id"`},
		{name: "bad token", line: "GET /reports/1", headers: []string{"Authorization: Bearer x"}, status: 401, answer: want{"WWW-Authenticate": "invalid_token"}},
		{name: "deny", line: "GET /reports/1", as: "alice", status: 403, answer: want{"WWW-Authenticate": "insufficient_scope"}, shows: `"status":403`},
		{name: "deny HEAD", line: "HEAD /reports/1", as: "alice", status: 403},
		{name: "deny with a body", line: "POST /reports/new", as: "alice", body: "figures", status: 403},
		{name: "deny as a page", line: "GET /reports/1", as: "alice", headers: []string{"Accept: text/html"}, status: 403, shows: "<h1>Access denied"},
		{name: "no route", line: "GET /nowhere", as: "alice", status: 403},
		{name: "unlisted method", line: "PUT /album/1", as: "carol", status: 403},
		{name: "no decision", line: "GET /outage", as: "alice", status: 503},
		{name: "ticket for a stranger", line: "GET /album/1", status: 401, answer: want{"WWW-Authenticate": `ticket="`}},
		{name: "ticket after a denial", line: "DELETE /album/1", as: "alice", status: 401, answer: want{"WWW-Authenticate": `ticket="`}},
		{name: "a page goes to sign-in", line: "GET /album/1?a=b", headers: []string{"Accept: text/html"}, status: 302, answer: want{"Location": "/.pep/login?rd=%2Falbum%2F1%3Fa%3Db"}},
		{name: "a script does not", line: "GET /album/1", headers: []string{"Accept: text/html", "Sec-Fetch-Mode: cors"}, status: 401},

		{name: "forged identity of a stranger", line: "GET /public/a", headers: identity, status: 200},
		{name: "forged identity of a user", line: "GET /reports/1", as: "bob", headers: identity, status: 200, app: want{"X-Auth-Username": "bob"}},
		{name: "identity named in Connection", line: "GET /reports/1", as: "bob", headers: []string{"Connection: X-Auth-Username"}, status: 200, app: want{"X-Auth-Username": "bob"}},
		{name: "forged forwarding", line: "GET /here", as: "alice", headers: forwarding, status: 200, app: want{"X-Forwarded-For": ingressClient, "X-Forwarded-Proto": "http"}},
		{name: "forged address", line: "GET /office", as: "alice", headers: []string{"X-Forwarded-For: 192.0.2.7", "X-Real-IP: 192.0.2.7", "Forwarded: for=192.0.2.7"}, status: 401},
		{name: "forwarding named in Connection", line: "GET /here", as: "alice", headers: []string{"Connection: X-Forwarded-For, X-Forwarded-Uri, X-Original-URL"},
			status: 200, except: statuses{"envoy": 400, "envoy-grpc": 400}, app: want{"X-Forwarded-For": ingressClient}},
		// What the front door neither overwrites nor removes is refused.
		{name: "forged original URL", line: "GET /reports/1", as: "alice", headers: []string{"X-Original-URL: http://localhost/public/a", "X-Original-Method: GET"},
			status: 400, except: statuses{"alone": 403, "nginx": 403}},
		{name: "forged forwarded URI", line: "GET /reports/1", as: "alice", headers: []string{"X-Forwarded-Uri: /public/a", "X-Forwarded-Method: GET"},
			status: 403, except: statuses{"nginx": 400}},
		{name: "original URL for the app", line: "GET /public/a", headers: []string{"X-Original-URL: /forged", "X-Original-Method: forged"},
			status: 400, except: statuses{"alone": 200, "nginx": 200}},
		{name: "forwarded URI for the app", line: "GET /public/a", headers: []string{"X-Forwarded-Uri: /forged", "X-Forwarded-Method: forged"},
			status: 200, except: statuses{"nginx": 400}},
		{name: "method override", line: "GET /album/1", as: "alice", headers: []string{"X-HTTP-Method-Override: forged"}, status: 200, except: statuses{"ingress": 400}},
		{name: "method in the query", line: "GET /album/1?_method=DELETE", as: "alice", status: 401},
		{name: "upgrade to h2c", line: "GET /public/a", headers: []string{"Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AA"}, status: 200, app: want{"Upgrade": ""}},
		{name: "another host", line: "GET /public/a", headers: []string{"Host: other.example", "X-Forwarded-Host: localhost"},
			status: 421, except: statuses{"traefik": 404, "envoy": 404, "envoy-grpc": 404}},
		{name: "asking as the ingress", line: "GET /.pep/auth/public/a", status: 404},
		{name: "asking in disguise", line: "GET /.pep/%61uth", headers: []string{"X-Original-URL: http://localhost/public/a", "X-Original-Method: GET"}, status: 404},

		// Traefik resolves dot segments itself, before it asks.
		{name: "dots to a closed path", line: "GET /public/../reports/1", status: 400, except: statuses{"alone": 401, "traefik": 401}},
		{name: "dots to an open path", line: "GET /reports/../public/a", status: 400, except: statuses{"alone": 200, "traefik": 200}, uri: "/public/a"},
		{name: "encoded dots", line: "GET /public/%2e%2e/reports/1", status: 400, except: statuses{"traefik": 401}},
		{name: "dots with a parameter", line: "GET /public/..;/reports/1", status: 400},
		{name: "encoded slash", line: "GET /public/..%2Freports/1", status: 400},
		{name: "backslash", line: `GET /public/..\reports\1`, status: 400},
		{name: "fragment", line: "GET /reports/1#/../../public/a", status: 400},
		{name: "encoded slash beside a quote", line: `GET /public/"%2F..%2F..%2Freports/1`, status: 400, except: statuses{"traefik": 401}},
		{name: "letter case", line: "GET /REPORTS/1", as: "alice", status: 400},
		{name: "doubled slash within a route", line: "GET /public/a//b", status: 200, uri: "/public/a/b"},
		{name: "doubled slash before a route", line: "GET //reports/1", status: 400, except: statuses{"alone": 401, "traefik": 401}},
		{name: "encoded letters", line: "GET /%72eports/1", as: "alice", status: 403},
		{name: "parameters and a final slash", line: "GET /album/1;v=2/", as: "alice", status: 200},
	}
}

// TestIngress puts the same cases to the proxy alone and to each real ingress, run from examples/.
func TestIngress(t *testing.T) {
	t.Parallel()
	realm := parts.NewRealm(t, parts.BasicRealm)
	tokens := map[string]string{}
	for _, user := range []string{"alice", "bob", "carol"} {
		tokens[user] = realm.Token(t, user)
	}
	for _, kind := range ingressKinds {
		t.Run(kind.name, func(t *testing.T) {
			t.Parallel()
			in := startIngress(t, kind, realm)
			for _, c := range ingressCases() {
				t.Run(c.name, func(t *testing.T) { in.try(t, c, tokens[c.as]) })
			}
			t.Run("WebSocket", func(t *testing.T) { in.tryWebSocket(t, tokens["bob"]) })
			t.Run("ticket to RPT", func(t *testing.T) { in.tryTicket(t, tokens["alice"]) })
			t.Run("login", in.tryLogin)
			t.Run("proxy stopped", func(t *testing.T) { in.tryStopped(t, tokens["bob"]) })
		})
	}
}

func (in *ingress) try(t *testing.T, c ingressCase, token string) {
	headers := c.headers
	if token != "" {
		headers = append(slices.Clone(headers), "Authorization: Bearer "+token)
	}
	status := c.status
	if in.dialect != "" {
		status = cmp.Or(c.except["ingress"], status)
	}
	status = cmp.Or(c.except[in.name], status)

	before := in.appHits.Load()
	res := in.send(t, c.line, headers, c.body)
	if reached := in.appHits.Load() > before; res.Status != status || reached != (status == http.StatusOK) {
		t.Fatalf("status %d, want %d; reached the app: %v\n%.300s", res.Status, status, reached, res.Body)
	}
	for name, part := range c.answer {
		if got := strings.Join(res.Header.Values(name), ", "); strings.Count(got, part) != 1 {
			t.Errorf("%s is %q, want %q in it once", name, got, part)
		}
	}
	if !strings.Contains(res.Body, c.shows) {
		t.Errorf("the body lacks %q: %.300s", c.shows, res.Body)
	}
	if status == http.StatusOK && !strings.HasPrefix(c.line, http.MethodHead) {
		in.checkEcho(t, c, token, res.Echo(t))
	}
}

func (in *ingress) checkEcho(t *testing.T, c ingressCase, token string, echo parts.Echo) {
	method, uri, _ := strings.Cut(c.line, " ")
	if in.name == "alone" || in.name == "traefik" { // The others forward the path as it was sent.
		uri = cmp.Or(c.uri, uri)
	}
	if echo.Method != method || echo.URI != uri || echo.Host != in.host || echo.Body != c.body {
		t.Errorf("the app got %s %s for %s with the body %.50q", echo.Method, echo.URI, echo.Host, echo.Body)
	}
	if token != "" && echo.Header.Get("Authorization") != "Bearer "+token {
		t.Error("the app did not get the token")
	}
	for name, want := range c.app {
		if got := strings.Join(echo.Header.Values(name), " | "); got != want {
			t.Errorf("the app got %s: %q, want %q", name, got, want)
		}
	}
	for name, values := range echo.Header {
		if strings.Contains(strings.Join(values, ","), "forged") {
			t.Errorf("the app got %s: %q", name, values)
		}
	}
	id := echo.Header.Get("X-Request-Id")
	if id == "" {
		t.Error("the app got no request id")
	}
	in.proxy.WaitLog(id)
}
