//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// sidecarConfig takes the upstream and the issuer. With `listen`, it is all that an operator writes.
const sidecarConfig = `upstream: %s
oidc:
  issuer: %s
  client-id: photoz
paths:
  - {path: /assets/*, allow: anyone}
  - {path: /home, allow: authenticated}
  - {path: /reports/*, allow: {roles: [finance]}}
  - {path: /wiki/*, allow: {groups: [/staff]}}
`

func TestSidecar(t *testing.T) {
	t.Parallel()
	realm, app := parts.NewRealm(t, parts.BasicRealm), parts.StartUpstream(t)
	proxy := parts.StartProxy(t, fmt.Sprintf(sidecarConfig, app.URL, realm.Issuer))

	signIn := realm.SignIn(t, parts.Client, parts.Secret, "bob", "bob")
	alice, bob := realm.Token(t, "alice"), signIn.Access
	bobsClaims := bob[:strings.LastIndex(bob, ".")]
	alicesSignature := alice[strings.LastIndex(alice, "."):]
	otherClient := realm.SignIn(t, "admin-cli", "", "bob", "bob").Access
	otherRealm := parts.NewRealm(t, parts.BasicRealm).Token(t, "bob")

	for _, c := range []struct {
		name, path, token string
		status            int
		user              string
	}{
		{"public", "/assets/logo.png", "", 200, ""},
		{"signed in", "/home", alice, 200, "alice"},
		{"has the role", "/reports/2026?q=a%20b;c", bob, 200, "bob"},
		{"in the group", "/wiki/start", alice, 200, "alice"},
		{"lacks the role", "/reports/2026", alice, 403, ""},
		{"not in the group", "/wiki/start", bob, 403, ""},
		{"no route", "/elsewhere", bob, 403, ""},
		{"no token", "/home", "", 401, ""},
		{"no token and no route", "/elsewhere", "", 401, ""},
		{"not a token", "/home", "hello", 401, ""},
		{"another's signature", "/reports/2026", bobsClaims + alicesSignature, 401, ""},
		{"ID token", "/home", signIn.ID, 401, ""},
		{"refresh token", "/home", signIn.Refresh, 401, ""},
		{"another client's token", "/home", otherClient, 401, ""},
		{"another realm's token", "/home", otherRealm, 401, ""},
		{"dot segments", "/assets/../reports/2026", alice, 403, ""},
		{"encoded dot segments", "/assets/%2e%2e/reports/2026", alice, 400, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			request := parts.Get(proxy.URL+c.path, c.token)
			request.Header = http.Header{"X-Auth-Username": {"carol"}}
			for range 2 { // the second answer comes from the caches
				hits := app.Hits()
				resp := request.Want(t, c.status)
				if c.status == http.StatusOK {
					echo := resp.Echo(t)
					if user := strings.Join(echo.Header.Values("X-Auth-Username"), ","); user != c.user || echo.URI != c.path {
						t.Errorf("the app got %s from %q, want %s from %q", echo.URI, user, c.path, c.user)
					}
				} else if app.Hits() != hits {
					t.Error("a refused request reached the app")
				}
				if challenge := resp.Header.Get("WWW-Authenticate"); c.status == http.StatusUnauthorized && !strings.HasPrefix(challenge, "Bearer") {
					t.Errorf("challenge %q, want a Bearer one", challenge)
				}
			}
		})
	}

	t.Run("identity headers", func(t *testing.T) {
		got := parts.Get(proxy.URL+"/home", alice).Want(t, http.StatusOK).Echo(t).Header
		for name, want := range map[string]string{
			"X-Auth-Subject": realm.UserID(t, "alice"), "X-Auth-Email": "alice@example.com", "X-Auth-Roles": "user", "X-Auth-Groups": "/staff",
		} {
			if got.Get(name) != want {
				t.Errorf("%s is %q, want %q", name, got.Get(name), want)
			}
		}
	})

	if status := proxy.Stop(); status != 0 {
		t.Errorf("exit status %d after SIGTERM, want 0", status)
	}
	if log := proxy.Log(); !strings.Contains(log, "/reports/2026") || strings.Contains(log, alicesSignature) {
		t.Error("the log must tell of each decision, and hold no token")
	}
}
