package config

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

// claimsForm holds the claim information points of an app or a path.
type claimsForm struct {
	Values  map[string][]string `yaml:"claims" config:"nonempty"`
	Sources []sourceForm        `yaml:"claim-sources"`
}

type sourceForm struct {
	URL        string              `yaml:"url" config:"required"`
	Method     string              `yaml:"method" config:"enum=GET|POST"`
	Headers    map[string][]string `yaml:"headers" config:"secret"`
	Parameters map[string][]string `yaml:"parameters"`
	// Claims, left empty, would take in every field of the answer.
	Claims    map[string][]string `yaml:"claims" config:"nonempty"`
	Timeout   time.Duration       `yaml:"timeout"`
	MaxSize   Size                `yaml:"max-size"`
	CacheFor  time.Duration       `yaml:"cache-for"`
	clientTLS `yaml:",inline"`
	origin
}

// claims converts the claims of the section at o, and checks each by itself, to tell its line.
func (l *loader) claims(f claimsForm, o origin, c *Config) enforcer.Claims {
	claims := enforcer.Claims{Values: f.Values}
	for _, name := range slices.Sorted(maps.Keys(f.Values)) {
		if at := o.at("claims"); o.sound("claims") {
			one := map[string][]string{name: f.Values[name]}
			l.checkClaims(at.below(entry(at.node, name)), enforcer.Claims{Values: one}, c, one)
		}
	}
	for _, s := range f.Sources {
		if !s.flawless() {
			continue
		}
		source := enforcer.ClaimSource{
			URL: s.URL, Method: s.Method, Headers: s.Headers, Parameters: s.Parameters, Claims: s.Claims,
			Timeout: s.Timeout, MaxBytes: int64(s.MaxSize), CacheFor: s.CacheFor,
		}
		if tls := l.clientTLS(s.clientTLS, s.URL, s.place); tls != nil {
			source.Transport = &http.Transport{TLSClientConfig: tls, ForceAttemptHTTP2: true, IdleConnTimeout: time.Minute}
		}
		l.checkClaims(s.place, enforcer.Claims{Sources: []enforcer.ClaimSource{source}}, c, s.Headers, s.Parameters)
		claims.Sources = append(claims.Sources, source)
	}
	return claims
}

func (l *loader) checkClaims(p place, claims enforcer.Claims, c *Config, templates ...map[string][]string) {
	if err := claims.Validate(); err != nil {
		for line := range strings.Lines(err.Error()) {
			l.fail(p, "%s", strings.TrimSpace(line))
		}
	}
	for _, table := range templates {
		for _, texts := range table {
			if c.ForwardAuth != nil && strings.Contains(strings.Join(texts, " "), "{request.body") {
				l.warn(p, "reads the body, which an ingress does not send: through forward-auth the answer is 503")
			}
		}
	}
}
