package console_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestOffUnlessConfigured(t *testing.T) {
	s := newSite(t, sitePolicy)
	s.want(http.StatusOK, "session", nil)
	before := s.read("config.yaml")
	s.reconfigure("  console:\n    token: "+adminToken+"\n", "")
	s.want(http.StatusNotFound, "sign-in", nil)

	s.write("config.yaml", before)
	s.reconfigure()
	s.want(http.StatusUnauthorized, "session", nil)
}

func TestEveryCallNeedsASession(t *testing.T) {
	s := newSite(t, sitePolicy)
	signedOut := s.key
	s.want(http.StatusOK, "sign-out", object{})
	for _, s.key = range []string{"", "guess", adminToken, signedOut, s.token("root", "admin")} {
		for path := range strings.FieldsSeq("session overview status decisions decision draft sharing grants") {
			s.want(http.StatusUnauthorized, path, nil)
		}
		for path := range strings.FieldsSeq("evaluate draft/check draft/item draft/change draft/review draft/save revoke sign-out") {
			s.want(http.StatusUnauthorized, path, object{})
		}
	}
}

func TestASessionLastsAsLongAsItsToken(t *testing.T) {
	s := newSite(t, sitePolicy)
	s.reconfigure("finance", "accounts")
	s.want(http.StatusOK, "session", nil)
	s.reconfigure(adminToken, "another-long-token")
	s.want(http.StatusUnauthorized, "session", nil)
}

func TestNoTokenOpensAConsoleThatHasNone(t *testing.T) {
	s := newSite(t, sitePolicy, "token: "+adminToken, "role: admin\n    url: http://127.0.0.1:9090")
	s.want(http.StatusUnauthorized, "sign-in", object{})
	s.want(http.StatusUnauthorized, "sign-in", object{"token": adminToken})
}

func TestGuessingIsSlowedAndLogged(t *testing.T) {
	s := newSite(t, sitePolicy)
	status := 0
	for i := 0; i < 1000 && status != http.StatusTooManyRequests; i++ {
		status = s.call("sign-in", object{"token": "a-guessed-SECRET"}).Code
	}
	if log := s.read("log"); status != http.StatusTooManyRequests || !strings.Contains(log, "sign-in refused") || strings.Contains(log, "SECRET") {
		t.Errorf("status %d, log:\n%s", status, log)
	}
	s.want(http.StatusOK, "session", nil)
	s.want(http.StatusRequestEntityTooLarge, "sign-in", object{"token": strings.Repeat("x", 1<<20)})
}

func TestOnlyOwnHostNamesAreAnswered(t *testing.T) {
	s := newSite(t, sitePolicy, "  console:\n", "  console:\n    url: https://admin.example.com\n")
	for host, own := range map[string]bool{
		"127.0.0.1:9090": true, "[::1]:9090": true, "LOCALHOST:1": true, "admin.example.com": true, "Admin.Example.com:9090": true,
		"rebound.example:9090": false, "127.0.0.1.example": false, "localhost.example": false, "admin.example.com.example": false, "": false,
	} {
		r := s.request("session", nil)
		r.Host = host
		if got := s.serve(r).Code; own && got != http.StatusOK || !own && got != http.StatusMisdirectedRequest {
			t.Errorf("%q: status %d", host, got)
		}
	}
}

func TestOtherSitesCannotPost(t *testing.T) {
	s := newSite(t, sitePolicy)
	for _, tt := range []struct {
		header, value string
		want          int
	}{
		{"Origin", "http://127.0.0.1:9090", http.StatusOK},
		{"Origin", "http://127.0.0.1:8080", http.StatusForbidden},
		{"Origin", "null", http.StatusForbidden},
		{"Sec-Fetch-Site", "same-site", http.StatusForbidden},
		{"Content-Type", "text/plain", http.StatusUnsupportedMediaType},
	} {
		r := s.request("sign-in", object{"token": adminToken})
		r.Header.Set(tt.header, tt.value)
		if w := s.serve(r); w.Code != tt.want || w.Header().Get("Set-Cookie")+w.Header().Get("Access-Control-Allow-Origin") != "" {
			t.Errorf("%s: %s: status %d, headers %v", tt.header, tt.value, w.Code, w.Header())
		}
	}
}

func TestThePageHasAStrictPolicy(t *testing.T) {
	s := newSite(t, sitePolicy)
	for path, kind := range map[string]string{"": "text/html", "js/main.js": "text/javascript", "js": "text/plain", "%2e%2e/api.go": "text/plain"} {
		h := s.serve(httptest.NewRequest(http.MethodGet, "http://localhost/console/"+path, nil)).Header()
		policy := h.Get("Content-Security-Policy")
		if !strings.HasPrefix(h.Get("Content-Type"), kind) || !strings.Contains(policy, "default-src 'none'") ||
			!strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%q: %v", path, h)
		}
	}
}
