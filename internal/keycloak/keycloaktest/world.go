package keycloaktest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// patience only decides how soon a broken test fails.
const patience = time.Minute

// A realm is Keycloak as its users and the app's developer use it.
type realm struct {
	*testing.T
	issuer             string
	server, alice, bob string
}

func newRealm(t *testing.T, issuer string) *realm {
	t.Helper()
	r := &realm{T: t, issuer: issuer}
	r.server = r.grant("", url.Values{"grant_type": {"client_credentials"}}).AccessToken
	r.alice, r.bob = r.signIn("alice").AccessToken, r.signIn("bob").AccessToken
	return r
}

// call fails the test unless it succeeds. Any goroutine may use it.
func (r *realm) call(method, path, token, contentType, body string, out any) {
	req, err := http.NewRequestWithContext(r.Context(), method, r.issuer+path, strings.NewReader(body))
	if err != nil {
		r.Error(err)
		return
	}
	req.Header.Set("Content-Type", contentType)
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		r.Error(err)
		return
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(resp.Body)
	if err == nil && out != nil {
		err = json.Unmarshal(reply, out)
	}
	if err != nil || resp.StatusCode/100 != 2 {
		r.Errorf("%s %s: status %d, %s, %v", method, path, resp.StatusCode, reply, err)
	}
}

func (r *realm) post(path, token string, form url.Values, out any) {
	if token == "" {
		form.Set("client_id", clientID)
		form.Set("client_secret", clientSecret)
	}
	r.call(http.MethodPost, path, token, "application/x-www-form-urlencoded", form.Encode(), out)
}

func (r *realm) grant(token string, form url.Values) (reply wire.RPTResponse) {
	r.post(tokenPath, token, form, &reply)
	return reply
}

func (r *realm) signIn(user string) wire.RPTResponse {
	return r.grant("", url.Values{"grant_type": {"password"}, "username": {user}, "password": {user}})
}

var ticketInChallenge = regexp.MustCompile(`^UMA realm="[^"]+", as_uri="([^"]+)", ticket="([^"]+)"$`)

// trade turns the ticket in a refusal into an RPT.
func (r *realm) trade(token string, v enforcer.Verdict) string {
	r.Helper()
	m := ticketInChallenge.FindStringSubmatch(v.Challenges[0])
	if m == nil || m[1] != r.issuer {
		r.Fatalf("no ticket for %s in %q (%s)", r.issuer, v.Challenges, v.Reason)
	}
	return r.grant(token, url.Values{"grant_type": {wire.GrantUMATicket}, "ticket": {m[2]}}).AccessToken
}

// add makes a resource that belongs to the token's holder, and returns its id.
func (r *realm) add(owner, name, resourceType, uri string, scopes ...string) string {
	resource := wire.Resource{Name: name, Type: resourceType, URIs: []string{uri}}
	for _, s := range scopes {
		resource.ResourceScopes = append(resource.ResourceScopes, wire.Scope{Name: s})
	}
	body, _ := json.Marshal(resource) // fails for no such value
	r.call(http.MethodPost, resourcesPath, owner, "application/json", string(body), &resource)
	return resource.ID
}

func (r *realm) remove(id string) {
	r.call(http.MethodDelete, resourcesPath+"/"+id, r.server, "application/json", "", nil)
}

// A tap counts the calls to Keycloak, and lets a test step in.
type tap struct {
	calls     atomic.Int64
	intercept atomic.Pointer[func(*http.Request) *http.Response]
}

// on shows each call to f, which may change it, or answer in Keycloak's place.
func (p *tap) on(f func(*http.Request) *http.Response) { p.intercept.Store(&f) }

func (p *tap) RoundTrip(r *http.Request) (*http.Response, error) {
	p.calls.Add(1)
	if f := p.intercept.Load(); f != nil && *f != nil {
		if resp := (*f)(r); resp != nil {
			return resp, nil
		}
	}
	return http.DefaultTransport.RoundTrip(r)
}

func reply(status int, body string) *http.Response {
	return &http.Response{StatusCode: status, Header: http.Header{}, Body: io.NopCloser(bytes.NewBufferString(body))}
}

// A setup is an app's configuration.
type setup struct {
	keycloak.Options
	claims  map[string][]string
	tickets bool
	secret  string
	tap     *tap
}

// An app is an enforcer that Keycloak decides for.
type app struct {
	*realm
	*tap
	enforcer *enforcer.Enforcer
}

// start makes an app in which nothing expires unless adjust says so.
func (r *realm) start(adjust func(*setup)) *app {
	r.Helper()
	s := setup{tap: &tap{}}
	s.Log, s.Patience = slog.New(slog.DiscardHandler), patience
	s.Config.SetDefaults()
	s.Config.Timeout, s.Config.Refresh, s.Config.MaxAge, s.Config.AnonymousRate = patience, time.Hour, 2*time.Hour, 1000
	s.Config.Cache = keycloak.CacheConfig{Size: 1000, Allow: time.Hour, Deny: time.Hour, Found: time.Hour, Missing: time.Hour}
	if adjust != nil {
		adjust(&s)
	}
	s.Client = api.New(api.Options{
		Issuer: r.issuer, Credentials: api.Secret(clientID, cmp.Or(s.secret, clientSecret)),
		HTTP: &http.Client{Transport: s.tap}, Timeout: s.Config.Timeout,
	})
	authority := keycloak.New(s.Options)
	var running sync.WaitGroup
	running.Go(func() { authority.Run(r.Context()) })
	r.Cleanup(running.Wait)
	o := enforcer.Options{Routes: s.Routes, ResourceRoutes: true, Authority: authority, Claims: enforcer.Claims{Values: s.claims}}
	if s.tickets {
		o.Ticketer = authority
	}
	e, err := enforcer.New(o)
	if err != nil {
		r.Fatal(err)
	}
	return &app{r, s.tap, e}
}

// judge takes a request such as "GET /a?b".
func (a *app) judge(token, request string) enforcer.Verdict {
	method, target, _ := strings.Cut(request, " ")
	path, query, _ := strings.Cut(target, "?")
	r := enforcer.Request{Path: path, HTTP: &http.Request{Method: method, URL: &url.URL{RawQuery: query}, Header: http.Header{}}}
	if claims, ok := api.Payload(token); ok {
		identity, err := pdp.NewIdentity(claims, pdp.IdentityOptions{})
		if err != nil {
			a.Error(err)
		}
		r.Caller = enforcer.Caller{Identity: identity, Token: token}
	}
	return a.enforcer.Enforce(a.Context(), r)
}

func (a *app) want(status int, token, request string) enforcer.Verdict {
	a.Helper()
	v := a.judge(token, request)
	if v.Status != status {
		a.Fatalf("%s: status %d (%s), want %d", request, v.Status, v.Reason, status)
	}
	return v
}

// await repeats a request until it gets the status.
func (a *app) await(status int, token, request string) {
	a.Helper()
	for start := time.Now(); a.judge(token, request).Status != status && time.Since(start) < patience; {
		time.Sleep(10 * time.Millisecond)
	}
	a.want(status, token, request)
}

// costs fails unless f causes that many calls to Keycloak.
func (a *app) costs(calls int64, f func()) {
	a.Helper()
	before := a.calls.Load()
	f()
	if made := a.calls.Load() - before; made != calls {
		a.Errorf("%d calls to Keycloak, want %d", made, calls)
	}
}

// resourceOf returns the name of the resource that a verdict was about.
func resourceOf(v enforcer.Verdict) string {
	if v.Resource == nil {
		return ""
	}
	return v.Resource.Name
}
