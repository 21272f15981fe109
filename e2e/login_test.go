//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/internal/store/storetest"
)

// loginRealm is BasicRealm with refresh tokens that work once, and a client that knows only the proxy's callback.
func loginRealm(t *testing.T, site string, tokenLife time.Duration, change func(realm, client map[string]any)) *parts.Realm {
	t.Helper()
	var realm map[string]any
	loginCheck(t, json.Unmarshal([]byte(parts.BasicRealm), &realm))
	clients, _ := realm["clients"].([]any)
	client, _ := clients[0].(map[string]any)
	realm["accessTokenLifespan"], realm["revokeRefreshToken"] = tokenLife.Seconds(), true
	client["redirectUris"] = []string{site + "/.pep/callback"}
	client["attributes"] = map[string]string{"pkce.code.challenge.method": "S256", "backchannel.logout.url": site + "/.pep/backchannel-logout"}
	if change != nil {
		change(realm, client)
	}
	text, err := json.Marshal(realm)
	loginCheck(t, err)
	return parts.NewRealm(t, string(text))
}

func loginConfig(site, upstream string, realm *parts.Realm) string {
	return fmt.Sprintf(`
public-url: %s
upstream: %s
oidc: {issuer: %q, client-id: photoz, client-secret: secret, timeout: 30s, leeway: 1m}
login: {}
paths:
  - {path: /admin/*, allow: {roles: [admin]}}
  - {path: /*, allow: {roles: [user]}}
`, site, upstream, realm.Issuer)
}

func loginCheck(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// loginJar keeps Keycloak's Secure cookies over plain http, as browsers do on loopback.
type loginJar struct{ http.CookieJar }

func (j loginJar) SetCookies(u *url.URL, cookies []*http.Cookie) {
	for _, c := range cookies {
		c.Secure = false
	}
	j.CookieJar.SetCookies(u, cookies)
}

// A loginAgent is a browser without the weight of one.
type loginAgent struct {
	t *testing.T
	http.Client
}

func newLoginAgent(t *testing.T) *loginAgent {
	jar, err := cookiejar.New(nil)
	loginCheck(t, err)
	return &loginAgent{t, http.Client{Jar: loginJar{jar}, Timeout: parts.Patience, Transport: &http.Transport{}}}
}

// open follows redirects. It posts the form, if there is one.
func (a *loginAgent) open(address string, form url.Values) parts.Response {
	a.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	req, err := http.NewRequestWithContext(a.t.Context(), method, address, strings.NewReader(form.Encode()))
	loginCheck(a.t, err)
	req.Header = http.Header{"Accept": {"text/html"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	resp, err := a.Do(req)
	loginCheck(a.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	loginCheck(a.t, err)
	return parts.Response{Status: resp.StatusCode, Header: resp.Header, Body: string(body)}
}

// submit fills in Keycloak's page.
func (a *loginAgent) submit(page parts.Response, user string) parts.Response {
	a.t.Helper()
	action := regexp.MustCompile(`action="([^"]+authenticate[^"]+)"`).FindStringSubmatch(page.Body)
	if action == nil {
		a.t.Fatalf("this is not the sign-in page: %d %.1000s", page.Status, page.Body)
	}
	return a.open(html.UnescapeString(action[1]), url.Values{"username": {user}, "password": {user}})
}

// script returns the request that a page's script would send to address.
func (a *loginAgent) script(address string) parts.Request {
	u, err := url.Parse(address)
	loginCheck(a.t, err)
	header := http.Header{}
	for _, c := range a.Jar.Cookies(u) {
		header.Add("Cookie", c.String())
	}
	return parts.Request{URL: address, Header: header}
}

func TestLoginStoreOnPostgres(t *testing.T) {
	t.Parallel()
	storetest.Logins(t, func(t testing.TB) string { return parts.NewDatabase(t) })
}

func TestLoginOnTwoReplicas(t *testing.T) {
	t.Parallel()
	const tokenLife = 3 * time.Second
	one, two := parts.NewProxy(t), parts.NewProxy(t)
	realm := loginRealm(t, one.URL, tokenLife, func(realm, _ map[string]any) {
		var groups []any
		var paths []string
		for i := range 300 {
			name := fmt.Sprintf("a-department-with-a-long-name-%03d", i)
			groups, paths = append(groups, map[string]string{"name": name}), append(paths, "/"+name)
		}
		realm["groups"] = groups
		realm["users"] = []any{map[string]any{"username": "alice", "realmRoles": []string{"user"}, "groups": paths}}
	})
	config := loginConfig(one.URL, parts.StartUpstream(t).URL, realm) + "store: " + parts.NewDatabase(t)
	one.Start(config)
	two.Start(config)

	agent := newLoginAgent(t)
	seen := agent.submit(agent.open(one.URL+"/album", nil), "alice").Echo(t)
	replicas := []parts.Request{agent.script(one.URL), agent.script(two.URL)}
	if groups := strings.Count(seen.Header.Get("X-Auth-Groups"), "department"); groups != 300 || seen.Header.Get("Cookie") != "" {
		t.Errorf("the app sees %d groups, and the cookie %q", groups, seen.Header.Get("Cookie"))
	}
	if cookies := replicas[0].Header["Cookie"]; len(cookies) != 1 || len(cookies[0]) > 64 {
		t.Errorf("the browser has the cookies %q", cookies)
	}

	// Fifty at once after a token has expired, and then fifty at a time all across the next expiry.
	time.Sleep(tokenLife)
	var all sync.WaitGroup
	until := time.Now().Add(tokenLife + time.Second)
	for i := range 50 {
		all.Go(func() {
			for first := true; first || time.Now().Before(until); first = false {
				if err := replicas[i%2].Answers(http.StatusOK)(); err != nil {
					t.Error(err)
					return
				}
				time.Sleep(200 * time.Millisecond)
			}
		})
	}
	all.Wait()
	two.Restart()
	replicas[1].Want(t, http.StatusOK)

	realm.Admin(t, http.MethodPost, "/users/"+realm.UserID(t, "alice")+"/logout", nil)
	one.WaitLog("signed out by the provider")
	replicas[0].Want(t, http.StatusUnauthorized)
	time.Sleep(time.Second) // what the news may take to reach another replica
	replicas[1].Want(t, http.StatusUnauthorized)

	// The ID token is too large for a URL, and the provider's login ends all the same.
	agent.submit(agent.open(one.URL, nil), "alice").Echo(t)
	agent.open(one.URL+"/.pep/logout", nil)
	agent.submit(agent.open(one.URL, nil), "alice").Echo(t)
}

// Tokens outlive this test, so only the news of the logout can end the login.
func TestLoginEndsOnEveryReplica(t *testing.T) {
	t.Parallel()
	one, two, pg := parts.NewProxy(t), parts.NewProxy(t), parts.StartPostgres(t)
	realm := loginRealm(t, one.URL, time.Hour, nil)
	config := loginConfig(one.URL, parts.StartUpstream(t).URL, realm) + "store: " + pg.URL
	one.Start(config)
	two.Start(config)
	agent := newLoginAgent(t)
	agent.submit(agent.open(one.URL, nil), "alice").Echo(t)
	other := agent.script(two.URL)
	other.Want(t, http.StatusOK)

	pg.Stop()
	time.Sleep(store.MaxLag)
	other.Want(t, http.StatusServiceUnavailable)
	pg.Restart(t)
	parts.WaitFor(t, "the second replica", other.Answers(http.StatusOK))
	parts.WaitFor(t, "the first replica", agent.script(one.URL).Answers(http.StatusOK))

	realm.Admin(t, http.MethodPost, "/users/"+realm.UserID(t, "alice")+"/logout", nil)
	time.Sleep(time.Second)
	other.Want(t, http.StatusUnauthorized)
}

// Two sites share a client, and so its refresh-token rotation. The third has a client of its own.
func TestLoginOnSeveralSites(t *testing.T) {
	t.Parallel()
	const tokenLife = 2 * time.Second
	sites := []*parts.Proxy{parts.NewProxy(t), parts.NewProxy(t), parts.NewProxy(t)}
	realm := loginRealm(t, sites[0].URL, tokenLife, func(realm, client map[string]any) {
		client["redirectUris"] = []string{sites[0].URL + "/.pep/callback", sites[1].URL + "/.pep/callback"}
		realm["clients"] = []any{client, map[string]any{
			"clientId": "wiki", "secret": parts.Secret, "redirectUris": []string{sites[2].URL + "/.pep/callback"},
			"attributes": map[string]string{"backchannel.logout.url": sites[2].URL + "/.pep/backchannel-logout"},
		}}
	})
	upstream, agent := parts.StartUpstream(t), newLoginAgent(t)
	for i, client := range []string{"photoz", "photoz", "wiki"} {
		own := strings.NewReplacer("login: {}", fmt.Sprintf("login: {cookie: {name: site%d}}", i), "photoz", client)
		sites[i].Start(own.Replace(loginConfig(sites[i].URL, upstream.URL, realm)))
	}
	agent.submit(agent.open(sites[0].URL, nil), "alice").Echo(t)
	agent.open(sites[1].URL, nil).Echo(t)
	agent.open(sites[2].URL, nil).Echo(t)
	for range 2 {
		time.Sleep(tokenLife)
		for _, site := range sites {
			agent.script(site.URL).Want(t, http.StatusOK)
		}
	}

	if page := agent.open(sites[0].URL+"/.pep/logout", nil); !strings.Contains(page.Body, "You are signed out") {
		t.Errorf("the logout ends at %d %.500s", page.Status, page.Body)
	}
	sites[2].WaitLog("signed out by the provider")
	for _, site := range sites {
		parts.WaitFor(t, "the login's end", agent.script(site.URL).Answers(http.StatusUnauthorized))
	}
}

func TestLoginThroughAnOutage(t *testing.T) {
	t.Parallel()
	const tokenLife = 2 * time.Second
	p, keycloak := parts.NewProxy(t), parts.SharedKeycloak(t)
	realm := loginRealm(t, p.URL, tokenLife, func(realm, client map[string]any) {
		realm["attributes"] = map[string]string{"frontendUrl": keycloak.URL}
		delete(client, "attributes")
	})
	gate := parts.StartGate(t, keycloak.Addr)
	internal := fmt.Sprintf("oidc: {internal-url: %q, ", gate.URL+"/realms/"+realm.Name)
	p.Start(strings.Replace(loginConfig(p.URL, parts.StartUpstream(t).URL, realm), "oidc: {", internal, 1))
	agent := newLoginAgent(t)
	agent.submit(agent.open(p.URL, nil), "alice").Echo(t)
	script := agent.script(p.URL)

	gate.Cut()
	time.Sleep(tokenLife)
	script.Want(t, http.StatusServiceUnavailable)
	gate.Open()
	parts.WaitFor(t, "the refresh", script.Answers(http.StatusOK))

	// There is no back channel, so it is the refused refresh that ends the login.
	realm.Admin(t, http.MethodPost, "/users/"+realm.UserID(t, "alice")+"/logout", nil)
	parts.WaitFor(t, "the login's end", script.Answers(http.StatusUnauthorized))
}

func TestLoginWhereKeycloakDecides(t *testing.T) {
	t.Parallel()
	p := parts.NewProxy(t)
	realm := loginRealm(t, p.URL, time.Hour, func(realm, client map[string]any) {
		client["authorizationServicesEnabled"] = true
		client["authorizationSettings"] = json.RawMessage(`{
		  "resources": [{"name": "Admin", "uris": ["/admin/*"]}],
		  "policies": [
		    {"name": "Admins", "type": "role", "config": {"roles": "[{\"id\":\"admin\"}]"}},
		    {"name": "Administer", "type": "resource", "config": {"resources": "[\"Admin\"]", "applyPolicies": "[\"Admins\"]"}}
		  ]}`)
		users, _ := realm["users"].([]any)
		realm["users"] = append(users, json.RawMessage(`{
		  "username": "service-account-photoz", "enabled": true, "serviceAccountClientId": "photoz",
		  "clientRoles": {"photoz": ["uma_protection"], "realm-management": ["view-authorization", "view-clients", "view-users", "view-realm"]}}`))
	})
	upstream := parts.StartUpstream(t)
	for _, decisions := range []string{"keycloak", "mirror"} {
		p.Start(fmt.Sprintf("upstream: %s\noidc: {issuer: %q, client-id: photoz, client-secret: secret}\nlogin: {}\ndecisions: %s\n",
			upstream.URL, realm.Issuer, decisions))
		p.WaitReady()
		for user, want := range map[string]int{"alice": http.StatusForbidden, "carol": http.StatusOK} {
			agent := newLoginAgent(t)
			if got := agent.submit(agent.open(p.URL+"/admin/users", nil), user); got.Status != want {
				t.Errorf("%s, %s: got %d, want %d: %.300s", decisions, user, got.Status, want, got.Body)
			}
		}
	}
}
