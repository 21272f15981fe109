package login

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
)

func TestLogout(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	one, two := w.replica(), w.replica()
	b, phone := one.browser(t).signIn("alice"), one.browser(t).signIn("alice")
	stolen := b.copied()
	stolen.via(two).is("alice")
	wiki := b.via(w.replica(func(o *Options) { o.PublicURL = "https://wiki.example.com" }))
	wiki.want(wiki.open("https://wiki.example.com"), http.StatusOK, "alice")

	a := b.get(logoutPath)
	stolen.is("")
	if len(b.cookies()) != 0 || !queryOf(a.location).Has("id_token_hint") || w.idp.Calls(idp.Revocation) != 1 {
		t.Errorf("cookies %v, %d revocations, and on to %s", b.cookies(), w.idp.Calls(idp.Revocation), a.location)
	}
	b.want(b.open(a.location), http.StatusOK, "You are signed out")
	b.want(b.open("/"), http.StatusOK, "Pick who")
	two.settle(t)
	stolen.via(two).is("")
	wiki.to.settle(t)
	wiki.want(wiki.get("https://wiki.example.com"), http.StatusFound, "")
	phone.is("alice")
}

func TestSwitchUser(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica().browser(t).signIn("alice")
	link := b.to.SwitchUserURL(enforcer.Request{HTTP: httptest.NewRequest(http.MethodGet, site, nil)}, "/admin?x=1&y")
	if a := b.open(b.pick(b.open(link), "carol")); a.url != site+"/admin?x=1&y" || a.body != "carol" {
		t.Errorf("landed on %s as %.20q", a.url, a.body)
	}
}

func TestAfterLogout(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica(func(o *Options) { o.Config.AfterLogout = "/bye" }).browser(t).signIn("alice")
	if a := b.get(callbackPath + "?state=" + logoutState("")); a.location != site+"/" {
		t.Errorf("a signed-in person is told that they are signed out: %s", a.location)
	}
	a := b.send(http.MethodPost, logoutPath+"?rd=//evil.example", "", "Origin", site)
	if last := b.get(b.get(a.location).location); a.status != http.StatusSeeOther || last.location != site+"/bye" {
		t.Errorf("%d, and at last to %s", a.status, last.location)
	}
}

func TestAnotherSiteCannotSignOut(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica().browser(t).signIn("alice")
	b.want(b.get(logoutPath, "Sec-Fetch-Site", "cross-site"), http.StatusOK, "Sign out?")
	b.want(b.get(logoutPath, "Referer", "https://evil.example/"), http.StatusOK, "Sign out?")
	b.want(b.get(logoutPath, "Sec-Fetch-Site", "none", "Sec-Purpose", "prefetch"), http.StatusForbidden, "Sign out?")
	b.want(b.send(http.MethodPost, logoutPath, "", "Origin", "https://evil.example"), http.StatusForbidden, "Sign out?")
	b.is("alice")
}

func TestLogoutWhileTheProviderIsDown(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t).signIn("alice")
	stolen := b.copied()
	w.idp.SetDown(true)
	b.want(b.via(w.replica()).get(logoutPath), http.StatusServiceUnavailable, "this site only")
	b.to.settle(t)
	stolen.is("")
}

func TestBackchannelLogout(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	one, two := w.replica(), w.replica()
	desk, phone, bob := one.browser(t).signIn("alice"), one.browser(t).signIn("alice"), one.browser(t).signIn("bob")
	access := desk.via(two).is("alice")
	sid := must(one.o.Verifier.Verify(t.Context(), access)).Claim("sid")[0]
	post := func(raw string, status int) {
		t.Helper()
		provider := one.browser(t)
		provider.want(provider.send(http.MethodPost, backchannelPath, "logout_token="+raw), status, "")
		two.settle(t)
	}
	logout := func(changes idp.Claims) string {
		return w.idp.Token("alice", idp.Claims{
			"typ": "Logout", "aud": idp.ClientID, "events": json.RawMessage(`{"http://schemas.openid.net/event/backchannel-logout":{}}`),
		}, changes)
	}
	for _, bad := range []string{
		"", access, strings.Repeat("x", 1<<20), logout(nil) + "x", logout(idp.Claims{"aud": "other"}),
		logout(idp.Claims{"nonce": "n"}), logout(idp.Claims{"iat": nil}), logout(idp.Claims{"sub": nil}),
	} {
		post(bad, http.StatusBadRequest)
	}
	post(logout(idp.Claims{"iat": time.Now().Add(-time.Hour).Unix()}), http.StatusOK)
	desk.is("alice")

	post(logout(idp.Claims{"sid": sid}), http.StatusOK)
	desk.is("")
	desk.via(two).is("")
	phone.is("alice")
	post(logout(nil), http.StatusOK)
	phone.is("")
	bob.is("bob")
}

func TestMe(t *testing.T) {
	t.Parallel()
	const front = "https://front.example.com"
	b := newWorld(t).replica(func(o *Options) { o.Config.TrustedOrigins = []string{front} }).browser(t)
	b.want(b.get(mePath), http.StatusUnauthorized, "Sign in")
	b.signIn("bob").want(b.get(mePath), http.StatusOK,
		`{"subject":"`+idp.Subject("bob")+`","username":"bob","name":"Bob","email":"bob@example.com","roles":["user"],"groups":[]}`)
	for from, want := range map[string]string{front: front, "https://evil.example": ""} {
		if got := b.get(mePath, "Origin", from).header.Get("Access-Control-Allow-Origin"); got != want {
			t.Errorf("%s: allowed origin %q", from, got)
		}
	}
}
