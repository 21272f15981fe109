package proxy

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/pep-proxy/pep-proxy/internal/page"
)

// Forward returns a handler that sends allowed requests to the upstream whose key is
// their route's Upstream; the app's own has the key "". Without one, the answer is 404.
func (g *Gate) Forward(upstreams map[string]*Upstream) http.Handler {
	upstreams = maps.Clone(upstreams)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		g.cohort.join()
		defer g.cohort.leave()
		g.cohort.gather()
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
		g.cohort.gather()
		u.forward(w, x)
		g.cohort.gather() // the end of the answer is written on return
	})
}

// A trip is one request's way to an upstream and back.
type trip struct {
	*exchange
	upstream *Upstream
	w        http.ResponseWriter
	header   http.Header
	proxy    httputil.ReverseProxy
	upload   upload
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
	if r.ContentLength != 0 {
		t.upload.body, t.upload.size = r.Body, r.ContentLength
		r.Body = &t.upload
	}
	t.proxy.ServeHTTP(w, r)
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
	if res.StatusCode == http.StatusSwitchingProtocols {
		if t.header["Upgrade"] == nil {
			return errors.New("the upstream switched protocols unasked")
		}
		return nil
	}
	t.gate.cohort.gather()
	t.spareUpload()
	h := t.w.Header()
	kind := res.Header.Get("Content-Type")
	if kind == "" {
		// Or net/http would guess a type, and might make a page of an uploaded file.
		h["Content-Type"] = nil
	}
	// ReverseProxy would copy the headers value by value, and parse the type only to see if it must flush.
	const eventStream = "text/event-stream"
	if len(kind) >= len(eventStream) && strings.EqualFold(kind[:len(eventStream)], eventStream) {
		return nil
	}
	for name, values := range res.Header {
		if earlier := h[name]; earlier != nil {
			values = slices.Concat(earlier, values)
		}
		h[name] = values
	}
	clear(res.Header)
	return nil
}

// spareUpload is for an answer that begins before the request's body has ended. To keep
// an HTTP/1 connection, net/http would first read the rest, and take it from the upstream.
func (t *trip) spareUpload() {
	if t.request.ProtoMajor == 1 && t.upload.body != nil && !t.upload.ended.Load() {
		t.w.Header().Set("Connection", "close")
	}
}

func (t *trip) fail(w http.ResponseWriter, out *http.Request, err error) {
	status, level := http.StatusBadGateway, slog.LevelWarn
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		status = http.StatusGatewayTimeout
	}
	// A client that breaks off or leaves is no fault of the upstream.
	if t.upload.broken.Load() || errors.Is(out.Context().Err(), context.Canceled) {
		status, level = http.StatusBadRequest, slog.LevelDebug
	}
	t.upstream.log.LogAttrs(out.Context(), level, "forwarding failed", slog.String("request_id", t.ID),
		slog.String("upstream", t.upstream.name), slog.Int("status", status), slog.Any("error", err))
	t.request.Header = t.header
	t.spareUpload()
	t.gate.pages.Write(w, &t.request, page.Message{Status: status, RequestID: t.ID})
}

// An upload is a request's body, which the transport reads on a goroutine of its own.
type upload struct {
	body io.ReadCloser
	// size is -1 if it is not known.
	size, read    int64
	ended, broken atomic.Bool
}

func (u *upload) Read(p []byte) (int, error) {
	n, err := u.body.Read(p)
	switch u.read += int64(n); {
	case err == io.EOF || u.read == u.size:
		u.ended.Store(true)
	case err != nil:
		u.broken.Store(true)
	}
	return n, err
}

func (u *upload) Close() error { return u.body.Close() }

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
