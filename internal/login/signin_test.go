package login

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/token"
)

func TestLandsOnTheVeryURL(t *testing.T) {
	t.Parallel()
	r := newWorld(t).replica()
	var noise strings.Builder
	for range 200 {
		noise.WriteString(rand.Text())
	}
	odd, long := "/a%2Fb;v=1/%C3%A9?x=1&y=a+b%26&x=%zz;&rd=//evil.example", "/find?"+strings.Repeat("filter=colour:red&", 400)
	for asked, landed := range map[string]string{odd: odd, long: long, "/find?q=" + noise.String(): "/find"} {
		b := r.browser(t)
		page := b.open(asked)
		if a := b.open(b.pick(page, "alice")); a.url != site+landed || a.body != "alice" || len(page.url) > 3500 {
			t.Errorf("landed on %.100s as %.20q, by a URL of %d bytes", a.url, a.body, len(page.url))
		}
	}
}

func TestCookie(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	for _, c := range []struct {
		at, want string
		cookie   CookieConfig
	}{
		{site, "__Host-pep_login=; Path=/; HttpOnly; Secure; SameSite=Lax", CookieConfig{}},
		{"http://localhost:8080", "pep_login=; Path=/; HttpOnly; SameSite=Lax", CookieConfig{}},
		{site, "sso=; Path=/; Domain=example.com; HttpOnly; Secure; SameSite=None", CookieConfig{"sso", ".example.com", "none"}},
	} {
		b := w.replica(func(o *Options) { o.PublicURL, o.Config.Cookie = c.at, c.cookie }).browser(t)
		first := b.get(c.at + loginPath)
		last := b.get(b.pick(b.open(first.location), "alice"))
		for _, a := range []answer{first, last} {
			cookie := must(http.ParseSetCookie(a.header.Get("Set-Cookie")))
			if cookie.Value = ""; cookie.String() != c.want || a.header.Get("Cache-Control") != "no-store" {
				t.Errorf("got %v, want %s", a.header, c.want)
			}
		}
		if a := b.get(c.at); a.body != "alice" || a.header.Get("Set-Cookie") != "" {
			t.Errorf("the app's answer: %+v", a)
		}
	}
}

func TestTabsFinishInAnyOrder(t *testing.T) {
	t.Parallel()
	r := newWorld(t).replica()
	for _, order := range []string{"012", "021", "102", "120", "201", "210"} {
		for _, atOnce := range []bool{false, true} {
			b := r.browser(t)
			var pages []answer
			for tab := range 3 {
				if atOnce {
					// No tab has seen another's cookie, and the last one wins.
					b = r.browser(t)
				}
				pages = append(pages, b.open("/tab/"+strconv.Itoa(tab)))
			}
			for _, tab := range order {
				a := b.open(b.pick(pages[tab-'0'], "alice"))
				if a.url != site+"/tab/"+string(tab) || a.body != "alice" || len(b.cookies()) != 1 {
					t.Errorf("order %s: tab %c is at %.80s, with %d cookies", order, tab, a.url, len(b.cookies()))
				}
			}
		}
	}
}

func TestReturnAddress(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica(func(o *Options) { o.Config.ReturnOrigins = []string{"https://*.apps.example.com"} }).browser(t).signIn("alice")
	for rd, want := range map[string]string{
		"":                               site + "/",
		"/a/../b?c#d":                    site + "/a/../b?c#d",
		"HTTPS://Photos.example.com:443": "HTTPS://Photos.example.com:443",
		"https://a.apps.example.com/x":   "https://a.apps.example.com/x",
	} {
		if got := b.get(b.get(b.get(withReturn(loginPath, rd)).location).location).location; got != want {
			t.Errorf("%q leads to %q, want %q", rd, got, want)
		}
	}
	for _, rd := range foreignAddresses() {
		b.want(b.get(withReturn(loginPath, rd)), http.StatusBadRequest, "not one of this site")
		state := newState(secret(b.cookies()[0].Value), rd, false, b.to.o.now())
		b.want(b.get(callbackPath+"?code=x&state="+state.String()), http.StatusBadRequest, "damaged")
		b.to.browser(t).want(b.to.browser(t).get(callbackPath+"?state="+logoutState(rd)), http.StatusOK, "signed out")
	}
}

func TestSignInMovesToThePublicHostOnce(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica().browser(t)
	moved := b.get("https://alias.example.com" + loginPath + "?rd=/x")
	if !strings.HasPrefix(moved.location, site) || moved.header.Get("Set-Cookie") != "" {
		t.Errorf("got %v", moved.header)
	}
	if a := b.get(strings.Replace(moved.location, site, "https://behind-the-ingress", 1)); !queryOf(a.location).Has("state") {
		t.Errorf("moved again, to %s", a.location)
	}
}

func TestScriptsAreNotSentToSignIn(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica().browser(t)
	b.want(b.get(loginPath, "Sec-Fetch-Mode", "cors", "Accept", "*/*"), http.StatusUnauthorized, `"status":401`)
	b.want(b.send(http.MethodPost, loginPath, ""), http.StatusMethodNotAllowed, "")
}

func TestScopesAndParameters(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica(func(o *Options) {
		o.Config.Scopes, o.Config.Parameters = []string{"groups"}, map[string]string{"kc_idp_hint": "a&b"}
	}).browser(t)
	if query := queryOf(b.get(loginPath).location); query.Get("scope") != "openid groups" || query.Get("kc_idp_hint") != "a&b" {
		t.Errorf("got %v", query)
	}
}

func TestKindsOfClient(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.replica(func(o *Options) { o.OIDC.ClientID, o.OIDC.ClientSecret = "public", "" }).browser(t).signIn("alice")
	opaque := func(o *Options) { o.OIDC.ClientID = "opaque" }
	w.replica(opaque, func(o *Options) { o.Config.ClaimsFrom = fromIDToken }).browser(t).signIn("alice")
	w.replica(opaque, func(o *Options) { o.OIDC.Introspection = &token.Introspection{FailureRate: 1} }).browser(t).signIn("alice")

	for _, wrong := range []func(*Options){
		opaque, func(o *Options) { o.OIDC.ClientSecret = "wrong" }, func(o *Options) { o.OIDC.Audiences = []string{"api"} },
	} {
		b := w.replica(wrong).browser(t)
		b.want(b.open(b.pick(b.open("/"), "alice")), http.StatusBadGateway, "do not agree")
		b.is("")
	}
}

func TestSeveralApps(t *testing.T) {
	t.Parallel()
	const wiki = "https://wiki.example.com"
	w := newWorld(t)
	anyHost := w.replica(func(o *Options) { o.PublicURL = "" })
	b := anyHost.browser(t).signIn("alice")
	b.jar.SetCookies(must(url.Parse(wiki)), b.cookies())
	b.want(b.get(wiki), http.StatusFound, wiki+loginPath)
	b.via(w.replica(func(o *Options) { o.PublicURL, o.OIDC.ClientID, o.OIDC.ClientSecret = "", "public", "" })).is("")

	shared := func(o *Options) {
		o.Config.Cookie.Domain, o.Config.ReturnOrigins = "example.com", []string{wiki, "https://other.example"}
	}
	b = w.replica(shared).browser(t)
	if a := b.open(b.pick(b.open(wiki+"/page?x"), "bob")); a.url != wiki+"/page?x" || a.body != "bob" {
		t.Errorf("landed on %s as %.20q", a.url, a.body)
	}
	calls := w.idp.Calls(idp.Authorization)
	b.want(b.via(w.replica(shared, func(o *Options) { o.PublicURL = wiki })).open(wiki), http.StatusOK, "bob")
	if w.idp.Calls(idp.Authorization) != calls {
		t.Error("apps that share a cookie do not share the login")
	}
	if a := b.open("https://other.example/page"); a.url != site+"/page" {
		t.Errorf("a host that the cookie does not reach leads to %s", a.url)
	}
}
