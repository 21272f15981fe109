package proxy

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"
)

// UpstreamOptions describe a server that requests are forwarded to.
type UpstreamOptions struct {
	// URL is http://host, https://host or h2c://host, each with an optional path
	// that is put before the request's; or unix:///socket or unix+h2c:///socket.
	URL string
	// Host replaces the client's Host header.
	Host string
	// TLS is for https: a private CA, a client certificate, a server name.
	TLS *tls.Config
	// ConnectTimeout bounds connecting, and the TLS handshake. The default is 5 s.
	ConnectTimeout time.Duration
	// ResponseTimeout bounds the wait from the end of a request to the response's
	// headers. The default is 60 s. Bodies have no time limit.
	ResponseTimeout time.Duration
	// Logger is told why a request failed. The default is slog.Default().
	Logger *slog.Logger
}

// An Upstream is a pool of connections to one server.
type Upstream struct {
	name      string
	target    target
	host      string
	transport *http.Transport
	// upgrades speaks HTTP/1.1, which a WebSocket handshake needs.
	upgrades *http.Transport
	buffers  bufferPool
	log      *slog.Logger
	errorLog *log.Logger
}

// idleConnections is far above net/http's 2, with which a busy proxy dials for most requests.
const idleConnections = 1024

// NewUpstream checks o. It does not connect.
func NewUpstream(o UpstreamOptions) (*Upstream, error) {
	t, err := parseTarget(o.URL)
	switch {
	case err != nil:
		return nil, err
	case o.TLS != nil && t.scheme != "https":
		return nil, fmt.Errorf("upstream %q has TLS settings, but is not https", o.URL)
	case !httpguts.ValidHostHeader(o.Host):
		return nil, fmt.Errorf("%q is not a value for the Host header", o.Host)
	case o.ConnectTimeout < 0 || o.ResponseTimeout < 0:
		return nil, errors.New("an upstream's time-outs cannot be negative")
	}
	u := &Upstream{name: o.URL, target: t, host: o.Host, log: cmp.Or(o.Logger, slog.Default())}
	u.errorLog = slog.NewLogLogger(u.log.With("upstream", u.name).Handler(), slog.LevelWarn)

	var usual, http1 http.Protocols
	http1.SetHTTP1(true)
	usual.SetHTTP1(!t.h2c)
	usual.SetHTTP2(t.scheme == "https")
	usual.SetUnencryptedHTTP2(t.h2c)
	u.transport, u.upgrades = newTransport(o, t, usual), newTransport(o, t, http1)
	return u, nil
}

// CloseIdleConnections is for an upstream that has been replaced. Requests under way are not disturbed.
func (u *Upstream) CloseIdleConnections() {
	u.transport.CloseIdleConnections()
	u.upgrades.CloseIdleConnections()
}

func newTransport(o UpstreamOptions, t target, protocols http.Protocols) *http.Transport {
	dialer := &net.Dialer{Timeout: cmp.Or(o.ConnectTimeout, 5*time.Second)}
	dial := dialer.DialContext
	if t.socket != "" {
		dial = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, "unix", t.socket)
		}
	}
	return &http.Transport{
		Protocols:             &protocols,
		DialContext:           dial,
		TLSClientConfig:       o.TLS.Clone(),
		TLSHandshakeTimeout:   dialer.Timeout,
		ResponseHeaderTimeout: cmp.Or(o.ResponseTimeout, time.Minute),
		ExpectContinueTimeout: time.Second,
		MaxIdleConnsPerHost:   idleConnections,
		IdleConnTimeout:       90 * time.Second,
		// Or the transport would ask for gzip in the client's name, and unpack it.
		DisableCompression: true,
		// One dead HTTP/2 connection would stall every request that shares it.
		// gRPC servers hang up on pings that come more often than this.
		HTTP2: &http.HTTP2Config{SendPingTimeout: 5 * time.Minute},
	}
}

// A target is an upstream's URL, taken apart.
type target struct {
	scheme, host string
	// prefix is escaped, and has no final slash.
	prefix string
	socket string
	h2c    bool
}

func parseTarget(raw string) (target, error) {
	const forms = "write http://host:port, https://host, h2c://host:port or unix:///path/to.sock"
	u, err := url.Parse(raw)
	switch {
	case strings.Contains(raw, "@") && (err != nil || u.User != nil):
		return target{}, errors.New("an upstream's URL cannot hold a user or password")
	case err != nil:
		return target{}, fmt.Errorf("upstream %q is not a URL: %s", raw, forms)
	case strings.ContainsAny(raw, "?#"):
		return target{}, fmt.Errorf("upstream %q cannot have a query or a fragment", raw)
	}
	t := target{scheme: "http", h2c: strings.HasSuffix(u.Scheme, "h2c")}
	switch u.Scheme {
	case "unix", "unix+h2c":
		if u.Host != "" || u.Path == "" {
			return target{}, fmt.Errorf("upstream %q needs an absolute path, as in unix:///run/app.sock", raw)
		}
		t.host, t.socket = "localhost", u.Path
		return t, nil
	case "https":
		t.scheme = "https"
	case "http", "h2c":
	default:
		return target{}, fmt.Errorf("upstream %q has no known scheme: %s", raw, forms)
	}
	t.host, t.prefix = u.Host, strings.TrimRight(u.EscapedPath(), "/")
	if port, err := strconv.ParseUint(cmp.Or(u.Port(), "80"), 10, 16); err != nil || port == 0 {
		return target{}, fmt.Errorf("upstream %q needs a port from 1 to 65535", raw)
	}
	if u.Hostname() == "" || strings.Contains(t.prefix, "//") {
		return target{}, fmt.Errorf("upstream %q needs a host, and a path without doubled slashes: %s", raw, forms)
	}
	return t, nil
}
