package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/proxy"
)

type upstreamForm struct {
	upstreamKeys `yaml:",inline"`
	origin
}

// upstreamKeys can be compared, so that paths with equal upstreams share connections.
type upstreamKeys struct {
	URL             string        `yaml:"url" config:"required,short"`
	Host            string        `yaml:"host"`
	ConnectTimeout  time.Duration `yaml:"connect-timeout"`
	ResponseTimeout time.Duration `yaml:"response-timeout"`
	clientTLS       `yaml:",inline"`
}

// clientTLS says how a server is reached over TLS.
type clientTLS struct {
	CA         string `yaml:"ca" config:"file"`
	Cert       string `yaml:"cert" config:"file"`
	Key        string `yaml:"key" config:"file"`
	ServerName string `yaml:"server-name"`
}

// upstreams collects an app's upstreams, each under one name.
type upstreams struct {
	options map[string]proxy.UpstreamOptions
	names   map[upstreamKeys]string
}

// add returns the upstream's name for routes. The first may be the app's own, whose name is "".
func (u *upstreams) add(l *loader, f *upstreamForm, isOwn bool) string {
	if f == nil {
		return ""
	}
	if name, ok := u.names[f.upstreamKeys]; ok {
		return name
	}
	name := f.URL
	if _, taken := u.options[name]; taken {
		name = fmt.Sprintf("%s (%d)", f.URL, len(u.options))
	}
	if isOwn {
		name = ""
	}
	u.names[f.upstreamKeys], u.options[name] = name, l.upstream(f)
	return name
}

func (l *loader) upstream(f *upstreamForm) proxy.UpstreamOptions {
	o := proxy.UpstreamOptions{URL: f.URL, Host: f.Host, ConnectTimeout: f.ConnectTimeout, ResponseTimeout: f.ResponseTimeout}
	if !f.flawless() {
		return o
	}
	o.TLS = l.clientTLS(f.clientTLS, f.URL, f.place)
	// The URL is kept out of the message where it may hold a password.
	if _, host, _ := strings.Cut(f.URL, "://"); strings.Contains(host, "@") && !strings.HasPrefix(f.URL, "unix") {
		l.fail(f.place, "the URL must not hold a user or password")
	} else if _, err := proxy.NewUpstream(o); err != nil {
		l.fail(f.place, "%v", err)
	}
	return o
}

// clientTLS returns nil where the defaults serve.
func (l *loader) clientTLS(f clientTLS, url string, section place) *tls.Config {
	if f == (clientTLS{}) {
		return nil
	}
	if !strings.HasPrefix(url, "https://") {
		l.fail(section, "ca, cert, key and server-name need an https URL")
		return nil
	}
	c := &tls.Config{ServerName: f.ServerName, MinVersion: tls.VersionTLS12}
	if f.CA != "" {
		pem, _ := l.readFor(section.at("ca"), f.CA, asAttachment)
		if c.RootCAs = x509.NewCertPool(); !c.RootCAs.AppendCertsFromPEM(pem) {
			l.fail(section.at("ca"), "%s holds no PEM certificate", f.CA)
		}
	}
	switch {
	case (f.Cert == "") != (f.Key == ""):
		l.fail(section, "cert and key go together")
	case f.Cert != "":
		c.Certificates = []tls.Certificate{l.keyPair(section, f.Cert, f.Key)}
	}
	return c
}
