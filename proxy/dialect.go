package proxy

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// A Dialect is the way in which an ingress describes the request that it asks about.
type Dialect string

// The dialects. Each has one source for the method, the host, and the path with its query.
const (
	// Nginx, and ingress-nginx: X-Original-Method and X-Original-URL.
	Nginx Dialect = "nginx"
	// Traefik: X-Forwarded-Method, X-Forwarded-Host and X-Forwarded-Uri.
	Traefik Dialect = "traefik"
	// Caddy: X-Forwarded-Method, Host and X-Forwarded-Uri.
	Caddy Dialect = "caddy"
	// Envoy: the request's own method and Host, and its path after ForwardAuthPath.
	Envoy Dialect = "envoy"
)

const (
	originalMethod  = "X-Original-Method"
	originalURL     = "X-Original-Url"
	originalURI     = "X-Original-Uri"
	forwardedMethod = "X-Forwarded-Method"
	forwardedURI    = "X-Forwarded-Uri"
)

// An original is the request that an ingress asks about.
type original struct {
	method, host string
	// target is the path and query, undecoded.
	target string
	// scheme is empty where X-Forwarded-Proto tells it.
	scheme string
}

func (d Dialect) read(r *http.Request) (o original, err error) {
	// A second line could be the client's, so it is as bad as none.
	one := func(name string) string {
		if values := r.Header[name]; len(values) == 1 && values[0] != "" {
			return values[0]
		}
		if err == nil {
			err = fmt.Errorf("the %s dialect needs exactly one %s header", d, name)
		}
		return ""
	}
	switch d {
	case Nginx:
		o = splitURL(one(originalURL))
		o.method = one(originalMethod)
		if err == nil && o.scheme != "http" && o.scheme != "https" {
			err = errors.New("X-Original-URL must start with http:// or https://")
		}
	case Traefik:
		o = original{target: one(forwardedURI), method: one(forwardedMethod), host: one(forwardedHost)}
	case Caddy:
		o = original{target: one(forwardedURI), method: one(forwardedMethod), host: r.Host}
	case Envoy:
		o = original{target: strings.TrimPrefix(rawPath(r.URL), ForwardAuthPath), method: r.Method, host: r.Host}
		if r.URL.RawQuery != "" {
			o.target += "?" + r.URL.RawQuery
		}
	}
	if err != nil {
		return original{}, err
	}
	return o, o.check()
}

// splitURL cuts at the first slash. A URL parser would let a Host header with ? or # in it hide the path.
func splitURL(raw string) original {
	scheme, rest, _ := strings.Cut(raw, "://")
	host, _, _ := strings.Cut(rest, "/")
	return original{scheme: strings.ToLower(scheme), host: host, target: rest[len(host):]}
}

func (o original) check() error {
	name, _, ok := splitHost(o.host)
	switch {
	case !ok || name == "":
		return errors.New("the original host is missing or unreadable")
	case !strings.HasPrefix(o.target, "/") || strings.ContainsFunc(o.target, func(c rune) bool { return c <= ' ' || c == 0x7f }):
		return errors.New("the original path is missing or unreadable")
	case !httpguts.ValidHeaderFieldName(o.method): // Methods and field names are both tokens.
		return errors.New("the original method is unreadable")
	}
	return nil
}

// owns reports whether an override header is one in which the ingress itself describes o.
func (d Dialect) owns(name string, values []string, o original) bool {
	switch name {
	case originalURL, originalMethod:
		return d == Nginx
	case originalURI: // Only some set-ups of ingress-nginx send it; otherwise it is the client's.
		return d == Nginx && len(values) == 1 && values[0] == o.target
	case forwardedURI, forwardedMethod:
		return d == Traefik || d == Caddy
	}
	return false
}
