package server

import (
	"crypto/tls"
	"fmt"
	"net/http"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// A generation is all that one configuration makes. It does not change once it is built.
type generation struct {
	server  *Server
	cfg     *config.Config
	purpose Purpose
	parts   *parts

	apps        []*app
	router      *proxy.Router
	handler     http.Handler
	admin       *http.ServeMux
	certificate *tls.Certificate
	// observers are told of each decision, beside the log and the metrics.
	observers []func(app string, e proxy.Event)
}

// build makes a generation, with those parts of previous that still suit. If it fails, nothing has changed.
func (s *Server) build(cfg *config.Config, previous *parts, purpose Purpose) (*generation, error) {
	g := &generation{server: s, cfg: cfg, purpose: purpose, parts: &parts{previous: previous}}
	err := g.assemble()
	g.parts.previous = nil // or no generation would ever be freed
	if err != nil {
		g.parts.closeUnless(previous)
		return nil, err
	}
	return g, nil
}

func (g *generation) assemble() error {
	if g.cfg.TLS != nil && g.purpose == Serving {
		certificate, err := tls.LoadX509KeyPair(g.cfg.TLS.Cert, g.cfg.TLS.Key)
		if err != nil {
			return fmt.Errorf("tls: %w", err)
		}
		g.certificate = &certificate
	}
	var routed []proxy.App
	for _, cfg := range g.cfg.Apps {
		a, err := g.newApp(cfg)
		if err != nil {
			return fmt.Errorf("app %s: %w", cfg.Name, err)
		}
		g.apps = append(g.apps, a)
		routed = append(routed, proxy.App{Hosts: cfg.Hosts, Gate: a.gate, Handler: a})
	}
	var err error
	if g.router, err = proxy.NewRouter(routed...); err != nil || g.purpose == Explaining {
		return err
	}
	if g.handler, err = g.forwardAuth(g.router); err != nil {
		return err
	}
	g.admin = g.server.adminMux()
	return g.console()
}
