//go:build e2e

package e2e

import (
	"crypto/rand"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"golang.org/x/net/websocket"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// serveLegacyApp knows nothing of tokens. It shows what it was asked, and by whom.
func serveLegacyApp(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Upgrade") == "websocket" {
		websocket.Handler(func(ws *websocket.Conn) { _ = websocket.Message.Send(ws, r.Header.Get("X-Auth-Username")) }).ServeHTTP(w, r)
		return
	}
	seen := fmt.Sprintf("%s %s %s%s", r.Header.Get("X-Auth-Username"), r.Method, r.RequestURI, r.Header.Get("Cookie"))
	fmt.Fprintf(w, `<!doctype html><link rel=icon href="data:,"><p id=seen>%s</p><a id=out href="/.pep/logout">Sign out</a>`, html.EscapeString(seen))
}

// A loginTab is one of the browser's tabs.
type loginTab struct {
	t *testing.T
	*parts.Browser
}

func (b loginTab) newTab() loginTab {
	tab := *b.Browser
	ctx, closeTab := chromedp.NewContext(b.Context)
	b.t.Cleanup(closeTab)
	loginCheck(b.t, chromedp.Do(ctx))
	tab.Context = ctx
	return loginTab{b.t, &tab}
}

func (b loginTab) shows(text string) {
	b.t.Helper()
	b.WaitText("body", text)
}

func (b loginTab) run(script string) string {
	b.t.Helper()
	return parts.Read(b.Browser, chromedp.Evaluate[string]("(async () => String(await ("+script+")))()", chromedp.EvalAwaitPromise))
}

func (b loginTab) wantResult(script, want string) {
	b.t.Helper()
	if got := b.run(script); got != want {
		b.t.Errorf("%s: got %q, want %q", script, got, want)
	}
}

func (b loginTab) click(selector string) {
	b.t.Helper()
	b.run(fmt.Sprintf("setTimeout(() => document.querySelector(%q).click())", selector))
}

const keycloakSignInPage = "Sign in to your account"

func (b loginTab) signIn(user string) {
	b.t.Helper()
	b.shows(keycloakSignInPage)
	b.run(fmt.Sprintf("username.value = password.value = %q", user))
	b.click("#kc-login")
}

func TestLoginInChromium(t *testing.T) {
	t.Parallel()
	const tokenLife = 3 * time.Second
	app := httptest.NewServer(http.HandlerFunc(serveLegacyApp))
	t.Cleanup(app.Close)
	// Under this name the app is another site than Keycloak, and the same site as the neighbour.
	p, rename := parts.NewProxy(t), strings.NewReplacer("127.0.0.1", "localhost").Replace
	site, neighbour := rename(p.URL), rename(app.URL)
	realm := loginRealm(t, site, tokenLife, nil)
	p.Start(loginConfig(site, app.URL, realm))
	first := loginTab{t, parts.StartBrowser(t)}
	second := first.newTab()

	// Two tabs, finished in the other order. The first needs no typing: Keycloak moves it on.
	const deepLink = "/album/a%20b?sort=new&q=%C3%A9+%26;x&rd=//elsewhere"
	longLink := "/search?q=" + strings.Repeat(rand.Text(), 75)
	first.Do(chromedp.Navigate(site + deepLink))
	second.Do(chromedp.Navigate(site + longLink))
	second.signIn("alice")
	second.shows("alice GET " + longLink + "\n")
	first.shows("alice GET " + deepLink + "\n")

	const status, socket = `fetch("/album", {method: "POST"}).then(r => r.status)`,
		`new Promise(done => Object.assign(new WebSocket(%q), {onmessage: e => done(e.data), onerror: () => done("refused")}))`
	openSocket := fmt.Sprintf(socket, "ws"+strings.TrimPrefix(site, "http")+"/chat")
	first.wantResult(`document.cookie`, "")
	first.wantResult(`fetch("/.pep/me").then(r => r.json()).then(me => me.username + me.groups)`, "alice/staff")
	first.wantResult(openSocket, "alice")

	// A script is never sent to sign in, so only a refresh can make this work.
	time.Sleep(tokenLife)
	first.wantResult(status, "200")

	second.Do(chromedp.Navigate(neighbour))
	second.wantResult(openSocket, "refused")
	second.run(fmt.Sprintf(`document.body.innerHTML = '<form method=post action="%s/album"><button></button></form>'`, site))
	second.click("button")
	second.shows("Error 403")
	p.WaitLog("login.trusted-origins")

	first.Do(chromedp.Navigate(site + "/admin/users?page=2"))
	first.shows("You are signed in as alice")
	first.Screenshot("login-denied")
	first.click("main a")
	first.signIn("carol")
	first.shows("carol GET /admin/users?page=2\n")

	first.click("#out")
	first.shows("You are signed out")
	first.Screenshot("login-signed-out")
	first.click("main a")
	first.signIn("bob")
	first.shows("bob GET /\n")

	realm.Admin(t, http.MethodPost, "/users/"+realm.UserID(t, "bob")+"/logout", nil)
	p.WaitLog("signed out by the provider")
	first.wantResult(status, "401")
	first.wantResult(openSocket, "refused")
	first.Do(chromedp.Reload())
	first.shows(keycloakSignInPage)

	first.Do(chromedp.Navigate(site + "/.pep/callback?state=damaged"))
	first.shows("Signing in did not work")
	first.Screenshot("login-failed")
}
