package proxy

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
)

const ingress = "127.0.0.1:9"

func dialects() []Dialect { return []Dialect{Nginx, Traefik, Caddy, Envoy} }

func newForwardAuth(d Dialect, o GateOptions) http.Handler {
	rt := must(NewRouter(App{Hosts: []string{"app.example"}, Gate: newGate(o)}))
	f := must(NewForwardAuth(ForwardAuthOptions{Dialect: d, Trust: loopbackTrust(), Router: rt, Logger: quiet()}))
	return f.Wrap(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) }))
}

// question is what an ingress sends about "METHOD host/target".
func question(d Dialect, about string, headers ...string) *http.Request {
	method, address, _ := strings.Cut(about, " ")
	host, _, _ := strings.Cut(address, "/")
	target := address[len(host):]
	line := "GET /.pep/auth"
	switch d {
	case Nginx:
		headers = append(headers, "Host: pep", "X-Original-Method: "+method, "X-Original-URL: https://"+address)
	case Traefik:
		headers = append(headers, "Host: pep", "X-Forwarded-Proto: https", "X-Forwarded-Method: "+method, "X-Forwarded-Host: "+host, "X-Forwarded-Uri: "+target)
	case Caddy:
		headers = append(headers, "Host: "+host, "X-Forwarded-Proto: https", "X-Forwarded-Method: "+method, "X-Forwarded-Uri: "+target)
	case Envoy:
		line, headers = method+" /.pep/auth"+target, append(headers, "Host: "+host, "X-Forwarded-Proto: https")
	}
	return parse(ingress, line, headers...)
}

func ask(h http.Handler, r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

// askAsIngress also takes nginx's second step, which restores a refusal.
func askAsIngress(t *testing.T, h http.Handler, r *http.Request) *httptest.ResponseRecorder {
	t.Helper()
	w := ask(h, r)
	if packed := w.Header().Get(refusalHeader); packed != "" {
		if w.Code != http.StatusUnauthorized && w.Code != http.StatusForbidden {
			t.Errorf("nginx would turn %d into 500", w.Code)
		}
		r.URL = &url.URL{Path: ForwardAuthPath + refusalPath}
		r.Header.Set(refusalHeader, packed)
		return ask(h, r)
	}
	return w
}

func TestForwardAuthVerdicts(t *testing.T) {
	const alice, other = "Authorization: Bearer alice", "Accept: */*"
	for _, d := range dialects() {
		h := newForwardAuth(d, GateOptions{})
		for _, c := range []struct {
			about, header string
			want          int
		}{
			{"GET app.example/public/x", other, 200},
			{"GET APP.example:8443/album/1?q=/../x", alice, 200},
			{"GET app.example/public//x", other, 200},
			{"GET app.example/album/1", other, 401},
			{"GET app.example/album/1", "Accept: text/html", 302},
			{"DELETE app.example/album/1", "Cookie: login=alice", 403},
			{"GET app.example/album/1?_method=DELETE", "Cookie: login=alice", 403},
			{"GET app.example/album/1", "Authorization: Bearer outage", 503},
			{"GET unknown.example/public/x", other, 421},
			{"GET app.example/reports/../public/x", other, 400},
			{"GET app.example/public/%2e%2e/reports/1", other, 400},
			{`GET app.example/public/"%2F`, other, 400},
			{"GET app.example", other, 400},
			{"GET app.example:80?/public/x", other, 400},
			{"GET app.example/public/x", "X-Forwarded-For: unknown", 400},
			{"GET app.example/public/x", "X-HTTP-Method-Override: DELETE", 400},
			{"GET app.example/public/x", "X_Rewrite_URL: /reports/1", 400},
			{"GET app.example/public/x", "X-Original-URI: /reports/1", 400},
			// Another dialect's headers, or a second copy of this one's.
			{"GET app.example/reports/1", "X-Original-URL: https://app.example/public/x", 400},
			{"GET app.example/reports/1", "X-Forwarded-Uri: /public/x", 400},
			{"DELETE app.example/album/1", "X-Forwarded-Method: GET", 400},
		} {
			if w := askAsIngress(t, h, question(d, c.about, c.header)); w.Code != c.want {
				t.Errorf("%s: %s with %s: got %d, want %d: %s", d, c.about, c.header, w.Code, c.want, w.Body)
			}
		}
	}
}

func TestForwardAuthJudgesTheOriginal(t *testing.T) {
	for _, d := range dialects() {
		var e Event
		h := newForwardAuth(d, GateOptions{Observe: func(got Event) { e = got }})
		ask(h, question(d, "PUT app.example:8443/public/%61?b=c", "X-Forwarded-For: 192.0.2.7", "X-Auth-Roles: forged"))
		r := e.Request
		if r.HTTP.Method != http.MethodPut || r.HTTP.Host != "app.example:8443" || r.Path != "/public/%61" || r.HTTP.URL.RawQuery != "b=c" ||
			!r.Secure || !r.Verbatim || r.Client.String() != "192.0.2.7" {
			t.Errorf("%s: judged %+v, %+v", d, r, r.HTTP)
		}
		wantNoForgery(t, r.HTTP.Header)
	}
}

func TestEachDialectHasOneSourceForTheHost(t *testing.T) {
	for _, d := range []Dialect{Nginx, Caddy, Envoy} {
		r := question(d, "GET unknown.example/public/x", "X-Forwarded-Host: app.example")
		if w := askAsIngress(t, newForwardAuth(d, GateOptions{}), r); w.Code != http.StatusMisdirectedRequest {
			t.Errorf("%s: got %d", d, w.Code)
		}
	}
}

func TestAnAllowOverwritesWhatTheClientSent(t *testing.T) {
	for _, d := range dialects() {
		h := newForwardAuth(d, GateOptions{})
		w := ask(h, question(d, "GET app.example/public/x", "X-Auth-Subject: forged", "Cookie: a=1", "Cookie: b=2", "Authorization: Basic eA=="))
		want := map[string]string{"Cookie": "a=1; b=2", "Authorization": "Basic eA=="}
		for _, name := range defaultIdentityNames() {
			want[name] = ""
		}
		wantHeaders(t, w.Header(), want)

		w = ask(h, question(d, "GET app.example/album/1", "Cookie: login=alice"))
		wantHeaders(t, w.Header(), map[string]string{"X-Auth-Username": "alice", "X-Auth-Resource": "My Album", "Cookie": "", "Authorization": "-"})
		w = ask(h, question(d, "GET app.example/album/1", "Authorization: Bearer zoe"))
		wantHeaders(t, w.Header(), map[string]string{"Authorization": "Bearer rpt-of-zoe", "Cookie": "-"})
	}
}

func TestAForgeryThatNoAnswerOverwrites(t *testing.T) {
	for _, d := range dialects() {
		h := newForwardAuth(d, GateOptions{IdentityHeaders: IdentityHeaders{Roles: "-"}})
		for _, name := range []string{"x_auth_subject", "x.auth.subject", "x_forwarded_for", "x-auth-roles"} {
			w := askAsIngress(t, h, question(d, "GET app.example/public/x", name+": forged"))
			if removed := w.Header().Get(envoyRemove); d == Envoy && (w.Code != http.StatusOK || removed != name) || d != Envoy && w.Code != http.StatusBadRequest {
				t.Errorf("%s, %s: got %d, and %q is removed", d, name, w.Code, removed)
			}
		}
	}
}

func TestWhoMayAskAndWhere(t *testing.T) {
	for _, d := range dialects() {
		h := newForwardAuth(d, GateOptions{})
		stranger := question(d, "GET app.example/public/x", "X-Forwarded-For: 127.0.0.1")
		stranger.RemoteAddr = "192.0.2.7:9"
		for want, r := range map[int]*http.Request{
			http.StatusForbidden:  stranger,
			http.StatusBadRequest: parse(ingress, "GET /.pep/auth"),
			http.StatusNotFound:   parse(ingress, "GET /.pep/%61uth/public/x"),
			http.StatusTeapot:     parse(ingress, "GET /.pep/login"),
		} {
			if w := askAsIngress(t, h, r); w.Code != want {
				t.Errorf("%s: %s got %d, want %d", d, r.URL, w.Code, want)
			}
		}
	}
}

func TestNewForwardAuthRefuses(t *testing.T) {
	rt := must(NewRouter())
	for want, o := range map[string]ForwardAuthOptions{
		"no forward-auth dialect": {Dialect: "haproxy", Router: rt, Trust: loopbackTrust()},
		"needs a router":          {Dialect: Nginx, Trust: loopbackTrust()},
		"needs trusted proxies":   {Dialect: Nginx, Router: rt},
	} {
		if _, err := NewForwardAuth(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Only a URL of the app's host with a public path lets a stranger in.
func FuzzOriginalURL(f *testing.F) {
	for _, seed := range []string{"https://app.example/public/x?y", "http://app.example:80?/public/", "//app.example/public", "https://app.example/public/../reports"} {
		f.Add(seed)
	}
	h := newForwardAuth(Nginx, GateOptions{})
	f.Fuzz(func(t *testing.T, address string) {
		r := question(Nginx, "GET app.example/")
		r.Header.Set(originalURL, address)
		if w := ask(h, r); w.Code == http.StatusOK {
			parts := strings.SplitN(strings.ToLower(address), "/", 4)
			if !strings.HasPrefix(parts[2], "app.example") || strings.ContainsAny(parts[2], "?#@") || strings.HasPrefix(parts[3], "reports") {
				t.Errorf("%q was allowed", address)
			}
		}
	})
}
