package proxy

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestLookup(t *testing.T) {
	rt := must(NewRouter(
		App{Hosts: []string{"App.example.com", "::1", "127.0.0.1"}},
		App{Hosts: []string{"*.example.com"}},
		App{Hosts: []string{"*.eu.example.com"}},
		App{},
	))
	for host, want := range map[string]string{
		"app.example.com": "App.example.com", "APP.example.com.:8443": "App.example.com", "app.example.com:": "App.example.com",
		"[0:0::1]:80": "App.example.com", "127.0.0.1:80": "App.example.com",
		"a.b.example.com": "*.example.com", "eu.example.com": "*.example.com", "a.eu.example.com": "*.eu.example.com",
		"example.com": "rest", "notexample.com": "rest", "": "rest",
		// Another server may read these as app.example.com, so they must not fall to the rest.
		"app.example.com..": "none", "app.example.com:80:80": "none", "x@app.example.com": "none",
		"app%2eexample.com": "none", "app.example.com,b": "none", "app.example.com:x": "none", "[::1%lo]": "none",
	} {
		got := "none"
		if app := rt.Lookup(host); app != nil {
			got = append(app.Hosts, "rest")[0]
		}
		if got != want {
			t.Errorf("%q chose %s, want %s", host, got, want)
		}
	}
}

func TestNewRouterRefuses(t *testing.T) {
	for want, apps := range map[string][]App{
		"two apps claim": {{Hosts: []string{"a.example"}}, {Hosts: []string{"A.example."}}},
		"only one app":   {{}, {}},
		"has a port":     {{Hosts: []string{"a.example:8080"}}},
		`"*" is not`:     {{Hosts: []string{"*"}}},
		`"https://a" is`: {{Hosts: []string{"https://a"}}},
	} {
		if _, err := NewRouter(apps...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRouterServesByHostAlone(t *testing.T) {
	app, got := recordingApp()
	rt := must(NewRouter(App{Hosts: []string{"app.example", "www.example"}, Handler: app}, App{Hosts: []string{"admin.example"}}))

	w := httptest.NewRecorder()
	rt.ServeHTTP(w, parse("", "GET /", "Host: unknown.example", "X-Forwarded-Host: app.example"))
	if w.Code != http.StatusMisdirectedRequest || reached(got) != nil {
		t.Errorf("an unclaimed host got %d", w.Code)
	}
	rt.ServeHTTP(w, parse("", "GET /", "X-Forwarded-Host: www.example"))
	wantHeaders(t, reached(got).Header, map[string]string{forwardedHost: "www.example"})
	rt.ServeHTTP(w, parse("", "GET /", "X-Forwarded-Host: admin.example, app.example"))
	wantHeaders(t, reached(got).Header, map[string]string{forwardedHost: "-"})
	rt.ServeHTTP(w, parse("", "GET /", `Forwarded: for=192.0.2.7; Host="admin.example"`))
	wantHeaders(t, reached(got).Header, map[string]string{forwarded: "for=192.0.2.7"})
}

func FuzzCanonicalHost(f *testing.F) {
	for _, seed := range []string{"App.example.", "*.example.com", "::1", "[::1]:80", "a..b", "*.", "["} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, host string) {
		name, err := CanonicalHost(host)
		if err != nil {
			return
		}
		if again, err := CanonicalHost(name); again != name {
			t.Errorf("%q became %q, then %q, %v", host, name, again, err)
		}
	})
}
