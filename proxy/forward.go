package proxy

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"sync"

	"github.com/pep-proxy/pep-proxy/internal/page"
)

// Forward returns a handler that sends allowed requests to the upstream whose key is
// their route's Upstream; the app's own has the key "". Without one, the answer is 404.
func (g *Gate) Forward(upstreams map[string]*Upstream) http.Handler {
	upstreams = maps.Clone(upstreams)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		x := g.admit(w, r)
		if x == nil {
			return
		}
		key := ""
		if x.Verdict.Route != nil {
			key = x.Verdict.Route.Upstream
		}
		u := upstreams[key]
		if u == nil {
			g.pages.Write(w, r, page.Message{Status: http.StatusNotFound, RequestID: x.ID})
			return
		}
		u.forward(w, x)
	})
}

// A trip is one request's way to an upstream and back.
type trip struct {
	*exchange
	upstream *Upstream
	w        http.ResponseWriter
	header   http.Header
	proxy    httputil.ReverseProxy
	hijacked bool
}

func (u *Upstream) forward(w http.ResponseWriter, x *exchange) {
	r := &x.request
	t := &trip{exchange: x, upstream: u, w: w, header: r.Header}
	t.proxy = httputil.ReverseProxy{
		Rewrite: t.rewrite, ModifyResponse: t.respond, ErrorHandler: t.fail,
		Transport: u.transport, BufferPool: &u.buffers, ErrorLog: u.errorLog,
	}
	if r.Header["Upgrade"] != nil {
		t.proxy.Transport = u.upgrades
	}
	// The headers are final, so ReverseProxy need not copy and filter them: rewrite
	// puts them back. Trailers would come too late to be judged.
	r.Header, r.Trailer = nil, nil
	if r.ContentLength == 0 || r.ProtoMajor != 1 {
		t.proxy.ServeHTTP(w, r)
		return
	}
	// Or net/http would discard the rest of the body as soon as the upstream starts to answer.
	control := http.NewResponseController(w)
	_ = control.EnableFullDuplex() // A writer that cannot still serves the usual order.
	t.proxy.ServeHTTP(w, r)
	if !t.hijacked {
		// In full duplex, a body that ends after the handler breaks the connection's next request.
		_ = control.Flush()
		_ = r.Body.Close()
	}
}

func (t *trip) rewrite(p *httputil.ProxyRequest) {
	u, out := t.upstream, p.Out
	out.Header = t.header
	out.URL.Scheme, out.URL.Host, out.URL.User = u.target.scheme, u.target.host, nil
	// Opaque is sent byte for byte. So is the query, which ReverseProxy has tidied.
	out.URL.Opaque = u.target.prefix + t.Verdict.Path
	out.URL.RawQuery = t.url.RawQuery
	if u.host != "" {
		out.Host = u.host
	}
}

func (t *trip) respond(res *http.Response) error {
	t.hijacked = res.StatusCode == http.StatusSwitchingProtocols
	if t.hijacked && t.header["Upgrade"] == nil {
		return errors.New("the upstream switched protocols unasked")
	}
	// Or net/http would guess a type, and might make a page of an uploaded file.
	if res.Header["Content-Type"] == nil {
		t.w.Header()["Content-Type"] = nil
	}
	return nil
}

func (t *trip) fail(w http.ResponseWriter, out *http.Request, err error) {
	status, level := http.StatusBadGateway, slog.LevelWarn
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		status = http.StatusGatewayTimeout
	}
	if errors.Is(out.Context().Err(), context.Canceled) {
		level = slog.LevelDebug // The client has gone, which is no fault of the upstream.
	}
	t.upstream.log.LogAttrs(out.Context(), level, "upstream failed", slog.String("request_id", t.ID),
		slog.String("upstream", t.upstream.name), slog.Int("status", status), slog.Any("error", err))
	t.request.Header = t.header
	t.gate.pages.Write(w, &t.request, page.Message{Status: status, RequestID: t.ID})
}

const bufferSize = 32 << 10

// A bufferPool keeps pointers to arrays, since putting a slice into a sync.Pool allocates.
type bufferPool struct{ pool sync.Pool }

func (p *bufferPool) Get() []byte {
	if b, ok := p.pool.Get().(*[bufferSize]byte); ok {
		return b[:]
	}
	return make([]byte, bufferSize)
}

func (p *bufferPool) Put(b []byte) { p.pool.Put((*[bufferSize]byte)(b)) }
