package proxy

import (
	"context"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/page"
)

// GateOptions describe the Gate of one app. Only Enforcer is required.
type GateOptions struct {
	Enforcer        *enforcer.Enforcer
	Trust           Trust
	IdentityHeaders IdentityHeaders
	Pages           Pages
	// LoginCookie names a cookie that the app never gets to see.
	LoginCookie string
	// SwitchUserURL returns where a denied person can sign in as someone else,
	// so as to come back to target: r's path and query.
	SwitchUserURL func(r enforcer.Request, target string) string
	// Observe is told of each decision before it is acted on. It is called concurrently.
	Observe func(Event)
}

// Pages replace the built-in HTML page. A template receives .Status, .Title,
// .Detail, .RequestID, .User, .Link.Text and .Link.URL.
type Pages struct {
	// Denied is for 401 and 403.
	Denied *template.Template
	// Error is for every other error.
	Error *template.Template
}

// An Event is one decision.
type Event struct {
	// ID is the request id, which the app and any error page get too.
	ID string
	// Time is when judging began, and Duration how long it took.
	Time     time.Time
	Duration time.Duration
	// Request is the request as it was judged; in forward-auth, the original one.
	// Its HTTP changes once Observe returns, so copy what must be kept.
	Request enforcer.Request
	Verdict enforcer.Verdict
}

// A Gate stands before one app. It is safe for concurrent use.
type Gate struct {
	o       GateOptions
	pages   page.Templates
	roles   headerRoles
	names   identityFields
	encoder identityEncoder
	cohort  cohort
}

// NewGate checks o.
func NewGate(o GateOptions) (*Gate, error) {
	if o.Enforcer == nil {
		return nil, errors.New("a gate needs an enforcer")
	}
	if err := o.IdentityHeaders.Validate(); err != nil {
		return nil, err
	}
	g := &Gate{o: o, pages: page.Templates(o.Pages), roles: fixedRoles(), names: o.IdentityHeaders.names(), encoder: newIdentityEncoder()}
	// The default names stay reserved, for an app that still reads one of them.
	standard := defaultIdentityNames()
	g.roles.add(identity, standard[:]...)
	g.roles.add(identity, g.names[:]...)
	source := o.Trust.header()
	if role := g.roles.of(source); role != ordinary && role != forwarding {
		return nil, fmt.Errorf("%q cannot name the client's address: it has another job", source)
	}
	g.roles.add(forwarding, source)
	return g, nil
}

// An exchange holds what one request needs, so that it costs one allocation.
type exchange struct {
	Event
	gate   *Gate
	origin origin
	// request is a copy of the one received, with a URL and headers of its own.
	request http.Request
	url     url.URL
	// values backs the headers that the gate sets.
	values [addedHeaders]string
	used   int
}

// addedHeaders counts the identity headers, three X-Forwarded ones and the request id.
const addedHeaders = len(identityFields{}) + 4

func (x *exchange) set(h http.Header, name, value string) {
	x.values[x.used] = value
	x.used++
	h[name] = x.values[x.used-1 : x.used : x.used]
}

func (g *Gate) newExchange(r *http.Request, o origin, path string) *exchange {
	x := &exchange{gate: g, origin: o, request: *r, url: *r.URL}
	x.request.URL = &x.url
	x.ID = requestID(r.Header, o.relayed)
	x.Request = enforcer.Request{HTTP: &x.request, Path: path, Client: o.client, Secure: o.secure}
	return x
}

// judge fills in the verdict. A flaw that the gate has found makes the request malformed.
func (x *exchange) judge(flaw error) {
	x.Time = time.Now()
	// HTTP/2 can carry a space, which would break an HTTP/1.1 request line.
	if flaw == nil && strings.Contains(x.url.RawQuery, " ") {
		flaw = errors.New("the query holds a bare space")
	}
	if flaw != nil {
		x.Verdict = enforcer.Verdict{Outcome: enforcer.Malformed, Status: http.StatusBadRequest, Reason: flaw.Error()}
	} else {
		r := x.Request
		r.Time = x.Time
		x.Verdict = x.gate.o.Enforcer.Enforce(x.request.Context(), r)
	}
	if observe := x.gate.o.Observe; observe != nil {
		x.Duration = time.Since(x.Time)
		observe(x.Event)
	}
}

// admit returns the request for the app, or nil once it has answered with a refusal.
func (g *Gate) admit(w http.ResponseWriter, r *http.Request) *exchange {
	o, flaw := g.o.Trust.origin(r)
	x := g.newExchange(r, o, rawPath(r.URL))
	// Claims can read headers, so the enforcer is shown what the app will be.
	x.cleanHeaders()
	x.judge(flaw)
	if !x.Verdict.Forward() {
		x.refusal().write(w, r, g.pages)
		return nil
	}
	x.vouch(x.request.Header, false)
	return x
}

// Wrap returns a handler that passes allowed requests to next, with the canonical
// path and the identity headers. The request's context answers [EventFrom].
func (g *Gate) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		x := g.admit(w, r)
		if x == nil {
			return
		}
		x.url.Path, _ = url.PathUnescape(x.Verdict.Path) // The enforcer has refused faulty escapes.
		x.url.RawPath = keepEscapes(x.Verdict.Path, x.url.Path)
		x.request.RequestURI = x.url.RequestURI()
		next.ServeHTTP(w, x.request.WithContext(context.WithValue(r.Context(), eventKey{}, &x.Event)))
	})
}

type eventKey struct{}

// EventFrom returns the decision that let a request through [Gate.Wrap].
func EventFrom(ctx context.Context) (Event, bool) {
	if e, ok := ctx.Value(eventKey{}).(*Event); ok {
		return *e, true
	}
	return Event{}, false
}

// rawPath returns the path as it was sent. EscapedPath alone would turn %2F into
// a slash in any path that also holds a byte which net/url wants escaped.
func rawPath(u *url.URL) string {
	if u.RawPath != "" {
		if decoded, err := url.PathUnescape(u.RawPath); err == nil && decoded == u.Path {
			return u.RawPath
		}
	}
	return u.EscapedPath()
}

// keepEscapes returns a RawPath that net/url accepts, so that routers see the segments that were judged.
func keepEscapes(raw, decoded string) string {
	if raw == decoded {
		return ""
	}
	if u := (url.URL{Path: decoded, RawPath: raw}); u.EscapedPath() == raw {
		return raw
	}
	segments := strings.Split(raw, "/")
	for i, s := range segments {
		s, _ = url.PathUnescape(s)
		segments[i] = url.PathEscape(s)
	}
	return strings.Join(segments, "/")
}
