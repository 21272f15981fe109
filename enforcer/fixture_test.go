package enforcer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

var errDown = errors.New("it is down")

// people is a Verifier and a Login, to which a user's name is their token and cookie.
type people map[string]*pdp.Identity

func newPeople(t testing.TB) people {
	t.Helper()
	p := people{}
	for name, more := range map[string]string{
		"alice": `"realm_access":{"roles":["user"]},"groups":["/staff"],"tenant":"acme","tags":["a","b"]`,
		"bob":   `"realm_access":{"roles":["user"]},"resource_access":{"erp":{"roles":["clerk"]}}`,
		"root":  `"realm_access":{"roles":["user","admin"]}`,
		"guest": `"client_id":"kiosk"`,
	} {
		identity, err := pdp.NewIdentity(fmt.Appendf(nil, `{"sub":"id-%s","preferred_username":%q,%s}`, name, name, more), pdp.IdentityOptions{})
		if err != nil {
			t.Fatal(err)
		}
		p[name] = identity
	}
	return p
}

func (p people) Verify(_ context.Context, token string) (*pdp.Identity, error) {
	switch {
	case token == "outage":
		return nil, errDown
	case p[token] == nil:
		return nil, ErrInvalidToken
	}
	return p[token], nil
}

func (p people) Identify(_ context.Context, r Request) (Caller, error) {
	name := r.HTTP.Header.Get("Cookie")
	if name != "" && r.HTTP.Header.Get("Origin") != "" {
		return Caller{}, ErrCrossOrigin
	}
	return Caller{Identity: p[name], Cookie: true}, nil
}

func (people) SignInURL(_ Request, target string) string { return "/in?rd=" + url.QueryEscape(target) }

// tickets is a Ticketer whose tickets can be read.
type tickets struct{ err error }

func (t tickets) Challenge(_ context.Context, q *Question) (string, error) {
	return fmt.Sprint("UMA ", q.Resource.Name, q.Need.Scopes), t.err
}

type deciderFunc func(*Question) (Answer, error)

func (f deciderFunc) Decide(_ context.Context, q *Question) (Answer, error) { return f(q) }

func role(name string) pdp.Policy {
	return pdp.Policy{Name: name, Rule: pdp.RoleRule{Roles: []pdp.Role{{Name: name}}}}
}

// albums lets users view, and owners and admins delete.
func albums() pdp.Model {
	return pdp.Model{
		Resources: []pdp.Resource{
			{Name: "Album", Type: "album", URIs: []string{"/album/*"}, Scopes: []string{"view", "delete"}},
			{Name: "Admin", URIs: []string{"/admin/*"}},
		},
		Policies: []pdp.Policy{role("user"), role("admin"), {Name: "owner", Rule: pdp.OwnerRule{}}},
		Permissions: []pdp.Permission{
			{Name: "viewing", Resources: []string{"Album"}, Scopes: []string{"view"}, Policies: []string{"user"}},
			{Name: "deleting", ResourceType: "album", Scopes: []string{"delete"}, Policies: []string{"admin", "owner"}, Strategy: pdp.Affirmative},
			{Name: "managing", Resources: []string{"Admin"}, Policies: []string{"admin"}},
		},
	}
}

func stateOf(t testing.TB, m pdp.Model, cacheSize int) *State {
	t.Helper()
	engine, err := pdp.Compile(m)
	if err != nil {
		t.Fatal(err)
	}
	return &State{Catalog: NewCatalog(engine.Resources()), Decider: NewLocal(engine, cacheSize)}
}

func albumRoute() Route {
	return Route{Path: "/album/{id}/*", Resource: "Album", Methods: map[string]Need{
		"GET": {Scopes: []string{"view"}}, "DELETE": {Scopes: []string{"delete"}},
	}}
}

func mustNew(t testing.TB, o Options) *Enforcer {
	t.Helper()
	if o.Verifier == nil {
		o.Verifier = newPeople(t)
	}
	if o.Authority == nil {
		o.Authority = stateOf(t, albums(), 100)
	}
	e, err := New(o)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// request reads "METHOD target [token]", then lines of headers, then an empty line and the body.
func request(text string) Request {
	head, body, hasBody := strings.Cut(text, "\n\n")
	lines := strings.Split(head, "\n")
	words := strings.Fields(lines[0])
	var reader io.Reader
	if hasBody {
		reader = strings.NewReader(body)
	}
	r := httptest.NewRequestWithContext(context.Background(), words[0], "/", reader)
	path, query, _ := strings.Cut(words[1], "?")
	r.URL.RawQuery = query
	if len(words) > 2 {
		r.Header.Set("Authorization", "Bearer "+words[2])
	}
	for _, line := range lines[1:] {
		name, value, _ := strings.Cut(line, ": ")
		r.Header.Add(name, value)
	}
	return Request{HTTP: r, Path: path, Client: netip.MustParseAddr("192.0.2.1")}
}

// want checks the status of each request.
func want(t *testing.T, e *Enforcer, statuses map[string]int) {
	t.Helper()
	for text, status := range statuses {
		v := e.Enforce(t.Context(), request(text))
		if v.Status != status || v.Forward() != (status == http.StatusOK) {
			t.Errorf("%q: %d %s (%s), want %d", text, v.Status, v.Outcome, v.Reason, status)
		}
		if explained, _ := e.Explain(t.Context(), request(text)); explained.Forward() != v.Forward() {
			t.Errorf("%q: enforced as %s, but explained as %s", text, v.Outcome, explained.Outcome)
		}
	}
}
