package proxy

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/page"
)

// ForwardAuthPath is where an ingress asks. It must not let its clients reach this
// path, or any that starts with it: they would speak with the ingress's authority.
const ForwardAuthPath = "/.pep/auth"

// envoyRemove lists the headers that Envoy must drop from an allowed request.
const envoyRemove = "X-Envoy-Auth-Headers-To-Remove"

// ForwardAuthOptions describe a ForwardAuth.
type ForwardAuthOptions struct {
	Dialect Dialect
	// Trust lists the only peers that may ask.
	Trust Trust
	// Router chooses the Gate by the original host.
	Router *Router
	// Logger is told of questions that reach no Gate. The default is slog.Default().
	Logger *slog.Logger
}

// A ForwardAuth tells an ingress whether to forward a request. An allow is status 200 with
// every identity header, empty if need be, and the Cookie and Authorization for the app.
type ForwardAuth struct {
	o ForwardAuthOptions
}

// NewForwardAuth checks o.
func NewForwardAuth(o ForwardAuthOptions) (*ForwardAuth, error) {
	switch {
	case !slices.Contains([]Dialect{Nginx, Traefik, Caddy, Envoy}, o.Dialect):
		return nil, fmt.Errorf("%q is no forward-auth dialect: use nginx, traefik, caddy or envoy", o.Dialect)
	case o.Router == nil:
		return nil, errors.New("forward-auth needs a router")
	case len(o.Trust.Proxies) == 0:
		return nil, errors.New("forward-auth needs trusted proxies, since nobody else may ask")
	}
	o.Logger = cmp.Or(o.Logger, slog.Default())
	return &ForwardAuth{o}, nil
}

// Wrap returns a handler that answers the paths which start with ForwardAuthPath, and
// leaves the rest to next. It belongs before any handler that tidies paths or looks at the host.
func (f *ForwardAuth) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, ForwardAuthPath) {
			f.ServeHTTP(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

// ServeHTTP answers one question.
func (f *ForwardAuth) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	from, flaw := f.o.Trust.origin(r)
	rest, below := strings.CutPrefix(rawPath(r.URL), ForwardAuthPath)
	switch {
	case !from.relayed:
		f.reject(w, r, from, http.StatusForbidden, errors.New("only trusted-proxies may ask"))
	case below && f.o.Dialect == Nginx && rest == refusalPath:
		f.serveRefusal(w, r)
	case below && (rest == "" || f.o.Dialect == Envoy):
		f.answer(w, r, from, flaw)
	default:
		f.reject(w, r, from, http.StatusNotFound, fmt.Errorf("the %s dialect is served at %s", f.o.Dialect, ForwardAuthPath))
	}
}

func (f *ForwardAuth) answer(w http.ResponseWriter, r *http.Request, from origin, flaw error) {
	o, err := f.o.Dialect.read(r)
	if err != nil {
		f.reject(w, r, from, http.StatusBadRequest, err)
		return
	}
	g := f.gate(o.host)
	if g == nil {
		f.reject(w, r, from, http.StatusMisdirectedRequest, fmt.Errorf("no app claims the host %s", o.host))
		return
	}
	x := g.originalExchange(r, from, o)
	remove, err := x.screenHeaders(f.o.Dialect, o)
	x.judge(cmp.Or(flaw, err))
	if !x.Verdict.Forward() {
		f.refuse(w, r, x.refusal(), g.pages)
		return
	}

	// An ingress that copies these two drops the client's, so they are needed even when unchanged.
	h := w.Header()
	if lines := r.Header["Cookie"]; lines != nil {
		h.Set("Cookie", strings.Join(lines, "; "))
	}
	if lines := r.Header["Authorization"]; lines != nil {
		h["Authorization"] = lines
	}
	x.vouch(h, true)
	if f.o.Dialect == Envoy {
		if h["Cookie"] != nil && h.Get("Cookie") == "" {
			remove = append(remove, "Cookie")
		}
		if remove != nil {
			h.Set(envoyRemove, strings.ToLower(strings.Join(remove, ",")))
		}
	}
	h.Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusOK)
}

func (f *ForwardAuth) gate(host string) *Gate {
	if app := f.o.Router.Lookup(host); app != nil {
		return app.Gate
	}
	return nil
}

// originalExchange rebuilds the request that the ingress received.
func (g *Gate) originalExchange(r *http.Request, from origin, o original) *exchange {
	if o.scheme != "" {
		from.secure = o.scheme == "https"
	}
	path, query, _ := strings.Cut(o.target, "?")
	x := g.newExchange(r, from, path)
	x.Request.Verbatim = true
	decoded, _ := url.PathUnescape(path) // The enforcer refuses a faulty escape.
	x.url = url.URL{Path: decoded, RawPath: path, RawQuery: query}
	x.request.Method, x.request.Host, x.request.RequestURI = o.method, o.host, o.target
	x.request.Body, x.request.ContentLength, x.request.TLS = http.NoBody, 0, nil
	return x
}

// screenHeaders is cleanHeaders for a request that the ingress forwards. A forged header
// that the answer does not overwrite makes it fail, unless Envoy can be told to remove it.
func (x *exchange) screenHeaders(d Dialect, o original) (remove []string, err error) {
	in := x.request.Header
	out := make(http.Header, len(in))
	for name, values := range in {
		switch role := x.gate.roles.of(name); {
		case role == override:
			if !d.owns(name, values, o) {
				err = fmt.Errorf("the %s header could make the app serve another request", name)
			}
		case role == identity && slices.Contains(x.gate.names[:], name):
		case role != identity && (role != forwarding || !isLookAlike(name)):
			out[name] = values
		case d == Envoy:
			remove = append(remove, name)
		default:
			err = fmt.Errorf("the ingress would pass a forged %s header to the app", name)
		}
	}
	x.request.Header = out
	return remove, err
}

// reject answers a question that reaches no Gate. The cause is about the ingress, not policy, so it is shown.
func (f *ForwardAuth) reject(w http.ResponseWriter, r *http.Request, from origin, status int, cause error) {
	id := requestID(r.Header, from.relayed)
	f.o.Logger.WarnContext(r.Context(), "forward-auth question refused", "request_id", id, "peer", from.peer, "status", status, "reason", cause.Error())
	f.refuse(w, r, refusal{Message: page.Message{Status: status, RequestID: id, Detail: "Forward-auth: " + cause.Error() + "."}}, page.Templates{})
}

func (f *ForwardAuth) refuse(w http.ResponseWriter, r *http.Request, answer refusal, pages page.Templates) {
	if f.o.Dialect == Nginx {
		answer = answer.packForNginx(w.Header())
	}
	answer.write(w, r, pages)
}
