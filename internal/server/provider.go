package server

import (
	"context"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/token"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// providerPart is the kind of part that an app's verifier is.
const providerPart = "provider"

func (g *generation) provider(a *app) error {
	if a.cfg.OIDC == nil {
		return nil
	}
	if g.purpose == Explaining && a.cfg.Decisions == config.Builtin && a.cfg.UMA == nil {
		a.options.Verifier = passingVerifier{a}
		return nil
	}
	var err error
	a.verifier, err = keep(g.parts, a.part(providerPart), a.cfg.OIDC, func() (*token.Verifier, func(), error) {
		v, err := token.New(*a.cfg.OIDC, a.log)
		return v, func() { v.Close() }, err
	})
	if err != nil {
		return err
	}
	a.options.Verifier = a.verifier
	a.checks = append(a.checks, check{providerPart, a.verifier.Ready})
	return nil
}

// A passingVerifier reaches the provider only when there is a token, so that explaining claims is offline.
type passingVerifier struct{ app *app }

func (p passingVerifier) Verify(ctx context.Context, raw string) (*pdp.Identity, error) {
	v, err := token.New(*p.app.cfg.OIDC, p.app.log)
	if err != nil {
		return nil, err
	}
	defer v.Close()
	return v.Verify(ctx, raw)
}
