package proxy

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"
)

func TestTheTargetThatIsForwarded(t *testing.T) {
	app, got := recordingApp()
	base := serve(t, app).URL
	own, other := must(NewUpstream(UpstreamOptions{URL: base})), must(NewUpstream(UpstreamOptions{URL: base + "/v%201/", Host: "inner"}))
	s := serve(t, newGate(GateOptions{}).Forward(map[string]*Upstream{"": own, "other": other}))
	for sent, want := range map[string]string{
		"/reports/../public//x/":         "app.example/public/x/",
		"/public/%7e;v=1?":               "app.example/public/%7e;v=1?",
		"/public/é?b=2&a=1;c=%":          "app.example/public/é?b=2&a=1;c=%",
		"http://u:p@app.example/public/": "app.example/public/",
		"/other/../other/x":              "inner/v%201/other/x",
	} {
		res, _ := send(t, s, "GET "+sent)
		if r := reached(got); r == nil || r.Host+r.RequestURI != want || r.Header["Authorization"] != nil {
			t.Errorf("%s: status %d, and the app got %+v; want %s", sent, res.StatusCode, r, want)
		}
	}
}

func TestARouteNeverFallsBackToTheAppsUpstream(t *testing.T) {
	app, got := recordingApp()
	res, _ := send(t, front(t, newGate(GateOptions{}), UpstreamOptions{URL: serve(t, app).URL}), "GET /other/x")
	if res.StatusCode != http.StatusNotFound || reached(got) != nil {
		t.Errorf("got %s", res.Status)
	}
}

func TestTheResponseIsLeftAlone(t *testing.T) {
	app := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header()["Content-Type"] = nil
		w.Header()["Set-Cookie"] = []string{"a=1", "b=2"}
		w.WriteHeader(http.StatusTeapot)
		_, _ = io.WriteString(w, "<html>")
	}))
	res, body := send(t, front(t, newGate(GateOptions{}), UpstreamOptions{URL: app.URL}), "GET /public/x")
	wantHeaders(t, res.Header, map[string]string{"Content-Type": "-", "Set-Cookie": "a=1 | b=2"})
	if res.StatusCode != http.StatusTeapot || body != "<html>" {
		t.Errorf("got %s: %s", res.Status, body)
	}
}

func TestUpstreamFailures(t *testing.T) {
	for status, app := range map[int]http.HandlerFunc{
		http.StatusBadGateway:     func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		http.StatusGatewayTimeout: func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
	} {
		for _, scheme := range []string{"http", "h2c"} {
			o := startUpstream(t, scheme, app)
			if status == http.StatusGatewayTimeout {
				o.ResponseTimeout = time.Millisecond
			}
			res, body := send(t, front(t, newGate(GateOptions{}), o), "GET /public/x", "Accept: text/html")
			if res.StatusCode != status || !strings.Contains(body, "<code>"+res.Header.Get("X-Request-Id")) || strings.Contains(body, "127.0.0.1") {
				t.Errorf("%s: got %s, want %d: %s", scheme, res.Status, status, body)
			}
		}
	}
}

func TestABrokenResponseDoesNotLookWhole(t *testing.T) {
	app := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "half")
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	}))
	c := dial(t, front(t, newGate(GateOptions{}), UpstreamOptions{URL: app.URL}))
	c.say(wire("GET /public/x"))
	if body, err := io.ReadAll(c.response().Body); err == nil {
		t.Errorf("%q ended without an error", body)
	}
}

func TestConnectionsAreReused(t *testing.T) {
	app, got := recordingApp()
	s := front(t, newGate(GateOptions{}), UpstreamOptions{URL: serve(t, app).URL})
	send(t, s, "GET /public/x", "Connection: close")
	send(t, s, "GET /public/x")
	if first, second := reached(got), reached(got); first.RemoteAddr != second.RemoteAddr {
		t.Errorf("requests came from %s and %s", first.RemoteAddr, second.RemoteAddr)
	}
}

// BenchmarkForward sets the warm path beside a bare, tuned ReverseProxy. Each figure includes the client and the app.
func BenchmarkForward(b *testing.B) {
	app := serve(b, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok") }))
	target := must(url.Parse(app.URL))
	bare := &httputil.ReverseProxy{
		Rewrite:    func(p *httputil.ProxyRequest) { p.SetURL(target); p.SetXForwarded() },
		Transport:  &http.Transport{MaxIdleConnsPerHost: idleConnections, DisableCompression: true},
		BufferPool: new(bufferPool),
	}
	for _, c := range []struct {
		name   string
		server *httptest.Server
	}{{"bare", serve(b, bare)}, {"gate", front(b, newGate(GateOptions{}), UpstreamOptions{URL: app.URL})}} {
		b.Run(c.name, func(b *testing.B) {
			conn := dial(b, c.server)
			request := wire("GET /reports/1", "Authorization: Bearer alice", "Accept: */*", "User-Agent: bench")
			b.ReportAllocs()
			for b.Loop() {
				conn.say(request)
				res := conn.response()
				if must(io.Copy(io.Discard, res.Body)); res.StatusCode != http.StatusOK {
					b.Fatal(res.Status)
				}
			}
		})
	}
}
