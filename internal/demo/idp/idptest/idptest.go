// Package idptest runs the demo identity provider for a test.
package idptest

import (
	"log/slog"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/token"
)

// A Provider fails its test where idp.Provider would return an error.
type Provider struct {
	*idp.Provider
	t testing.TB
}

// Start runs a provider until the test ends. It signs with ECDSA, to start quickly.
func Start(t testing.TB, o idp.Options) *Provider {
	t.Helper()
	o.ECDSA = true
	p, err := idp.Start(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return &Provider{p, t}
}

// Token returns an access token of the named user, with changes laid over its claims.
func (p *Provider) Token(user string, changes ...idp.Claims) string {
	p.t.Helper()
	claims := p.Claims(user)
	for _, change := range changes {
		claims = claims.With(change)
	}
	raw, err := p.Mint(claims)
	if err != nil {
		p.t.Fatal(err)
	}
	return raw
}

// Config returns the `oidc:` section for the default client.
func (p *Provider) Config() token.Config {
	var cfg token.Config
	cfg.SetDefaults()
	cfg.Issuer, cfg.ClientID, cfg.ClientSecret = p.Issuer(), idp.ClientID, idp.ClientSecret
	return cfg
}

// Verifier returns one for cfg that is closed when the test ends.
func Verifier(t testing.TB, cfg token.Config) *token.Verifier {
	t.Helper()
	v, err := token.New(cfg, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(v.Close)
	return v
}
