package proxy

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestNewUpstreamRefuses(t *testing.T) {
	for _, c := range []struct {
		want string
		o    UpstreamOptions
	}{
		{"not a URL", UpstreamOptions{URL: "127.0.0.1:3000"}},
		{"no known scheme", UpstreamOptions{URL: "localhost:3000"}},
		{"needs a host", UpstreamOptions{URL: "http://:3000"}},
		{"needs a port", UpstreamOptions{URL: "http://app:70000"}},
		{"query", UpstreamOptions{URL: "http://app/?a=b"}},
		{"password", UpstreamOptions{URL: "http://me:hunter2@app"}},
		{"password", UpstreamOptions{URL: "http://me:hunter2%@app"}},
		{"absolute path", UpstreamOptions{URL: "unix://app.sock"}},
		{"not https", UpstreamOptions{URL: "http://app", TLS: &tls.Config{}}},
		{"Host header", UpstreamOptions{URL: "http://app", Host: "a b"}},
		{"negative", UpstreamOptions{URL: "http://app", ConnectTimeout: -1}},
	} {
		if _, err := NewUpstream(c.o); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", c.o.URL, err, c.want)
		}
	}
}

func withH2C(s *httptest.Server) *httptest.Server {
	s.Config.Protocols = new(http.Protocols)
	s.Config.Protocols.SetHTTP1(true)
	s.Config.Protocols.SetUnencryptedHTTP2(true)
	return s
}

// startUpstream serves app in the way that scheme says.
func startUpstream(t *testing.T, scheme string, app http.Handler) UpstreamOptions {
	s := withH2C(httptest.NewUnstartedServer(app))
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	t.Cleanup(s.Close)
	if strings.HasPrefix(scheme, "unix") {
		dir := must(os.MkdirTemp("", "pep")) //nolint:usetesting // t.TempDir can be too long for a socket.
		t.Cleanup(func() { _ = os.RemoveAll(dir) })
		s.Listener.Close()
		s.Listener = must(net.Listen("unix", filepath.Join(dir, "app.sock")))
	}
	o := UpstreamOptions{URL: scheme + "://" + s.Listener.Addr().String()}
	if scheme != "https" {
		s.Start()
		return o
	}
	s.Config.Protocols, s.EnableHTTP2 = nil, true
	s.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert, NextProtos: []string{"h2", "http/1.1"}}
	s.StartTLS()
	o.TLS = &tls.Config{RootCAs: x509.NewCertPool(), Certificates: s.TLS.Certificates}
	o.TLS.RootCAs.AddCert(s.Certificate())
	return o
}

func TestEveryKindOfUpstream(t *testing.T) {
	const target = `/files/a|"b%2F%c3%A9/?x=%zz;y=+&&`
	for scheme, major := range map[string]int{"http": 1, "https": 2, "h2c": 2, "unix": 1, "unix+h2c": 2} {
		t.Run(scheme, func(t *testing.T) {
			app, got := recordingApp()
			res, _ := send(t, front(t, newGate(GateOptions{}), startUpstream(t, scheme, app)), "GET "+target)
			if r := reached(got); r == nil || r.ProtoMajor != major || r.RequestURI != target || r.Host != "app.example" {
				t.Errorf("status %d, and the app got %+v", res.StatusCode, r)
			}
		})
	}
}

func TestAnUnknownCertificateIsRefused(t *testing.T) {
	app, got := recordingApp()
	o := startUpstream(t, "https", app)
	o.TLS.RootCAs = x509.NewCertPool()
	if res, _ := send(t, front(t, newGate(GateOptions{}), o), "GET /public/x"); res.StatusCode != http.StatusBadGateway || reached(got) != nil {
		t.Errorf("got %s", res.Status)
	}
}
