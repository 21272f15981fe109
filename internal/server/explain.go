package server

import (
	"context"
	"log/slog"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
)

// OpenEnforcer builds one app of a configuration, only to ask it questions. Call done afterwards.
func OpenEnforcer(_ context.Context, cfg *config.Config, app *config.App, log *slog.Logger) (e *enforcer.Enforcer, done func(), err error) {
	s := &Server{log: log}
	s.metrics = newMetrics(s)
	return s.explainer(cfg, app, nil)
}

// draft is OpenEnforcer beside the running configuration, whose keys, store and registered resources it shares.
func (s *Server) draft(cfg *config.Config, app *config.App) (e *enforcer.Enforcer, done func(), err error) {
	return s.explainer(cfg, app, s.current.Load().parts)
}

func (s *Server) explainer(cfg *config.Config, app *config.App, shared *parts) (*enforcer.Enforcer, func(), error) {
	alone := *cfg
	alone.Apps = []*config.App{app}
	g, err := s.build(&alone, shared, Explaining)
	if err != nil {
		return nil, nil, err
	}
	return g.apps[0].enforcer, func() { g.parts.closeUnless(shared) }, nil
}
