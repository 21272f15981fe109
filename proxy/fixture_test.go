package proxy

import (
	"bufio"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const patience = 30 * time.Second

// people knows each person by a token that is their name, or by the cookie "login".
type people map[string]*pdp.Identity

func (p people) Verify(_ context.Context, token string) (*pdp.Identity, error) {
	if token == "outage" {
		return nil, errors.New("the provider is down")
	}
	if p[token] == nil {
		return nil, enforcer.ErrInvalidToken
	}
	return p[token], nil
}

func (p people) Identify(_ context.Context, r enforcer.Request) (enforcer.Caller, error) {
	if c, err := r.HTTP.Cookie("login"); err == nil && p[c.Value] != nil {
		return enforcer.Caller{Identity: p[c.Value], Cookie: true}, nil
	}
	return enforcer.Caller{}, nil
}

func (people) SignInURL(_ enforcer.Request, target string) string {
	return "/.pep/login?rd=" + url.QueryEscape(target)
}

// albums lets anyone known view, and exchanges zoe's token for an RPT.
type albums struct{}

func (albums) Decide(_ context.Context, q *enforcer.Question) (enforcer.Answer, error) {
	a := enforcer.Answer{Granted: true, Scopes: []string{"view"}, Permission: "Secret permission"}
	if q.Caller.Token == "zoe" {
		a.RPT = "rpt-of-zoe"
	}
	return a, nil
}

func (albums) Challenge(context.Context, *enforcer.Question) (string, error) {
	return `UMA ticket="t"`, nil
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func loopbackTrust() Trust {
	return Trust{Proxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}}
}

func quiet() *slog.Logger { return slog.New(slog.DiscardHandler) }

func newGate(o GateOptions) *Gate {
	known := people{}
	for name, claims := range map[string]string{
		"alice": `{"sub":"1","preferred_username":"alice","email":"alice@example.com","realm_access":{"roles":["finance","user"]},"groups":["/staff"]}`,
		"zoe":   `{"sub":"2","preferred_username":"Zoë <b>","groups":["/a,b"]}`,
	} {
		known[name] = must(pdp.NewIdentity([]byte(claims), pdp.IdentityOptions{}))
	}
	anyone := &enforcer.Allow{Anyone: true}
	o.Enforcer = must(enforcer.New(enforcer.Options{
		Routes: []enforcer.Route{
			{Path: "/public/*", Allow: anyone},
			{Path: "/files/*", Allow: anyone, EncodedSlashes: true},
			{Path: "/other/*", Allow: anyone, Upstream: "other"},
			{Path: "/reports/*", Allow: &enforcer.Allow{Roles: []string{"finance"}}},
			{Path: "/album/{id}", Resource: "My Album", Methods: map[string]enforcer.Need{
				"GET": {Scopes: []string{"view"}}, "DELETE": {Scopes: []string{"delete"}},
			}},
		},
		CacheSize: 100, Verifier: known, Login: known, Ticketer: albums{},
		Authority: &enforcer.State{Decider: albums{}, Catalog: enforcer.NewCatalog([]*pdp.Resource{
			{ID: "album", Name: "My Album", Scopes: []string{"view", "delete"}},
		})},
	}))
	o.LoginCookie = "login"
	o.SwitchUserURL = func(_ enforcer.Request, target string) string { return "/switch?rd=" + url.QueryEscape(target) }
	return must(NewGate(o))
}

func serve(t testing.TB, h http.Handler) *httptest.Server {
	s := httptest.NewServer(h)
	t.Cleanup(s.Close)
	return s
}

// front serves a gate before one upstream.
func front(t testing.TB, g *Gate, o UpstreamOptions) *httptest.Server {
	if o.Logger == nil {
		o.Logger = quiet()
	}
	u := must(NewUpstream(o))
	t.Cleanup(u.CloseIdleConnections)
	return serve(t, g.Forward(map[string]*Upstream{"": u}))
}

// recordingApp passes on each request that it gets.
func recordingApp() (http.Handler, chan *http.Request) {
	got := make(chan *http.Request, 16)
	return http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { got <- r }), got
}

// reached returns the request that the app got, if any.
func reached(got chan *http.Request) *http.Request {
	select {
	case r := <-got:
		return r
	default:
		return nil
	}
}

// wire spells out a request, since net/http's client would tidy it.
func wire(line string, headers ...string) string {
	text := strings.Join(append([]string{line + " HTTP/1.1"}, headers...), "\r\n") + "\r\n"
	if !strings.Contains(text, "\nHost:") {
		text += "Host: app.example\r\n"
	}
	return text + "\r\n"
}

type client struct {
	net.Conn
	in *bufio.Reader
}

func dial(t testing.TB, s *httptest.Server) client {
	conn := must(net.Dial("tcp", s.Listener.Addr().String()))
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	return client{conn, bufio.NewReader(conn)}
}

func (c client) say(text string)          { must(io.WriteString(c, text)) }
func (c client) response() *http.Response { return must(http.ReadResponse(c.in, nil)) }

func send(t testing.TB, s *httptest.Server, line string, headers ...string) (*http.Response, string) {
	c := dial(t, s)
	defer c.Close()
	c.say(wire(line, headers...))
	res := c.response()
	return res, string(must(io.ReadAll(res.Body)))
}

// parse returns a request as a server would receive it from peer.
func parse(peer, line string, headers ...string) *http.Request {
	r := must(http.ReadRequest(bufio.NewReader(strings.NewReader(wire(line, headers...)))))
	r.RemoteAddr = peer
	return r
}

// wantHeaders compares the named headers; "-" stands for one that is absent.
func wantHeaders(t *testing.T, h http.Header, want map[string]string) {
	t.Helper()
	for name, value := range want {
		got := "-"
		if lines := h.Values(name); lines != nil {
			got = strings.Join(lines, " | ")
		}
		if got != value {
			t.Errorf("%s is %q, want %q", name, got, value)
		}
	}
}

func wantNoForgery(t *testing.T, h http.Header) {
	t.Helper()
	for name, values := range h {
		if strings.Contains(strings.Join(values, ","), "forged") {
			t.Errorf("%s: %q got through", name, values)
		}
	}
}
