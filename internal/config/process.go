package config

import (
	"crypto/tls"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// Validate reports each key of the process whose value cannot work.
func (c *Config) Validate(report func(key, problem string)) {
	listeners := [][2]string{{"listen", c.Listen}, {"admin.listen", c.Admin.Listen}}
	if c.ForwardAuth != nil {
		listeners = append(listeners, [2]string{"forward-auth.grpc-listen", c.ForwardAuth.GRPCListen})
	}
	taken := map[string]string{}
	for _, l := range listeners {
		key, address := l[0], l[1]
		_, port, err := net.SplitHostPort(address)
		number, portErr := strconv.ParseUint(port, 10, 16)
		switch {
		case address == "":
		case err != nil || portErr != nil:
			report(key, `must be a host and a port, such as 127.0.0.1:8080, or ":8080" for every interface`)
		case taken[address] != "" && number != 0:
			report(key, "is the same address as "+taken[address])
		}
		taken[address] = key
	}
	if !httpguts.ValidHeaderFieldName(c.ClientAddressHeader) {
		report("client-address-header", "is not a header's name")
	}
	if c.Admin.Console != nil && c.Admin.Listen == "" {
		report("admin.console", "needs admin.listen, where it is served")
	}
	if strings.Contains(c.Store, "://") && !store.IsPostgres(c.Store) {
		report("store", "must be a file name, or a postgres:// URL")
	}
}

// Validate reports each key whose value cannot work.
func (f *ForwardAuth) Validate(report func(key, problem string)) {
	if f.GRPCListen != "" && f.Dialect != proxy.Envoy && f.Dialect != "" {
		report("grpc-listen", "is for the envoy dialect only")
	}
}

// Validate reports each key whose value cannot work.
func (l *Limits) Validate(report func(key, problem string)) {
	if l.HeaderSize < 4<<10 || l.HeaderSize > 16<<20 {
		report("header-size", "must be from 4KiB to 16MiB")
	}
	if l.HeaderTimeout == 0 {
		report("header-timeout", "must be above zero")
	}
	if l.IdleTimeout == 0 {
		report("idle-timeout", "must be above zero")
	}
}

// checkProcess makes the checks that need files, or the apps.
func (l *loader) checkProcess(c *Config, o origin) {
	if !store.IsPostgres(c.Store) {
		c.Store = resolve(c.File, c.Store)
	}
	if c.TLS != nil && o.sound("tls") {
		l.keyPair(o.at("tls"), c.TLS.Cert, c.TLS.Key)
	}
	if c.ForwardAuth != nil && len(c.TrustedProxies) == 0 && o.sound("trusted-proxies") {
		l.fail(o.at("forward-auth"), "needs trusted-proxies, the addresses from which the ingress asks")
	}
	for _, p := range c.TrustedProxies {
		if p.Bits() == 0 {
			l.warn(o.at("trusted-proxies"), "%s trusts everybody, so any client can choose its own address", p)
		}
	}
	console := c.Admin.Console
	if console == nil {
		return
	}
	if console.App != "" && c.App(console.App) == nil {
		names := convert(c.Apps, func(a *App) string { return a.Name })
		l.fail(o.at("admin.console.app"), "no app is named %s%s", quote(console.App), l.didYouMean(console.App, names))
	}
	if host, _, _ := net.SplitHostPort(c.Admin.Listen); !isLoopback(host) && !strings.HasPrefix(console.URL, "https:") {
		l.warn(o.at("admin.console"), "is served without TLS beyond this machine; put TLS before it, and give that address as url")
	}
}

// keyPair reads a certificate and its key, from files that are known to be readable.
func (l *loader) keyPair(p place, certFile, keyFile string) tls.Certificate {
	cert, _ := l.readFor(p, certFile, asAttachment)
	key, _ := l.readFor(p, keyFile, asAttachment)
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		l.fail(p, "cert and key are not a PEM certificate and its key: %v", err)
	}
	return pair
}

func isLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return err == nil && addr.IsLoopback() || host == "localhost" || strings.HasSuffix(host, ".localhost")
}
