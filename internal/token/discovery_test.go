package token

import (
	"encoding/pem"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/oauth2"
)

func TestInternalURL(t *testing.T) {
	const internal = "http://keycloak:8080/realms/photoz"
	for _, named := range []string{issuer, internal} {
		s := newStub()
		s.answer(internal+"/.well-known/openid-configuration", object{
			"issuer": named, "jwks_uri": named + "/keys", "token_endpoint": named + "/token",
			"authorization_endpoint": named + "/auth", "end_session_endpoint": named + "/logout",
		})
		s.answer(internal+"/keys", object{"keys": []any{s.jwk()}})
		v := s.verifier(t, func(c *Config) { c.InternalURL = internal })
		want(t, v, s.sign(nil), accepted)
		want(t, v, s.sign(object{"iss": internal}), "its issuer is")
		e := must(v.Endpoints(t.Context()))
		if e.OAuth2.AuthURL != issuer+"/auth" || e.EndSession != issuer+"/logout" || e.OAuth2.TokenURL != internal+"/token" || s.count(keysURL) > 0 {
			t.Errorf("as %s: %+v", named, e)
		}
	}
}

func TestRebase(t *testing.T) {
	for _, c := range [][4]string{
		{"https://sso/o/token/", "https://sso/o/app/", "http://in:9000/o/app/", "http://in:9000/o/token/"},
		{"https://sso/o/token/", "https://sso/o/app", "http://in/other", "https://sso/o/token/"},
		{"https://sso.example/keys", "https://sso", "http://in", "https://sso.example/keys"},
		{"", "https://sso", "http://in", ""},
	} {
		if got := rebase(c[0], c[1], c[2]); got != c[3] {
			t.Errorf("%q: got %q", c, got)
		}
	}
}

func TestDiscoveryOfAnotherIssuer(t *testing.T) {
	s := newStub()
	s.answer(discoveryURL, object{"issuer": "https://other", "jwks_uri": keysURL})
	v := s.verifier(t)
	want(t, v, s.sign(nil), unavailable)
	if err := v.Ready(); err == nil || !strings.Contains(err.Error(), `names the issuer "https://other"`) {
		t.Errorf("ready: %v", err)
	}
}

func TestClientAuthentication(t *testing.T) {
	for method, style := range map[string]oauth2.AuthStyle{"client_secret_post": oauth2.AuthStyleInParams, "client_secret_basic": oauth2.AuthStyleInHeader} {
		s := newStub()
		s.answer(discoveryURL, object{"issuer": issuer, "jwks_uri": keysURL, "token_endpoint_auth_methods_supported": []string{method}})
		if got := must(s.verifier(t).Endpoints(t.Context())).OAuth2.AuthStyle; got != style {
			t.Errorf("%s: style %d", method, got)
		}
	}
}

func TestPrivateCA(t *testing.T) {
	s := newStub()
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write([]byte(s.answers[issuer+r.URL.Path]))
	}))
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	server.StartTLS()
	defer server.Close()
	ca := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	for file, outcome := range map[string]string{ca: accepted, "": unavailable} {
		v := must(New(testConfig(func(c *Config) { c.InternalURL, c.CA = server.URL, file }), slog.New(slog.DiscardHandler)))
		want(t, v, s.sign(nil), outcome)
		v.Close()
	}
}
