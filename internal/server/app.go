package server

import (
	"context"
	"log/slog"
	"net/http"
	"strings"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/page"
	"github.com/pep-proxy/pep-proxy/internal/token"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// ownPrefix starts the paths that the proxy answers itself.
const ownPrefix = "/.pep/"

// An app is one protected application, assembled.
type app struct {
	cfg *config.App
	log *slog.Logger
	// verifier is nil without a provider, and where explaining needs nothing of it.
	verifier *token.Verifier
	// local is nil unless decisions are built in, and keycloak unless they are not.
	local    *enforcer.Local
	keycloak *keycloakPart

	// Each feature adds its share to these.
	options     enforcer.Options
	gateOptions proxy.GateOptions
	own         *http.ServeMux
	checks      []check

	// These are made last.
	enforcer *enforcer.Enforcer
	gate     *proxy.Gate
	guarded  http.Handler
}

// A check tells whether something that an app depends on is ready. It must not wait on the network.
type check struct {
	name  string
	ready func() error
}

func (g *generation) newApp(cfg *config.App) (*app, error) {
	a := &app{cfg: cfg, log: g.server.log.With("app", cfg.Name), options: cfg.Enforcer(), own: http.NewServeMux()}
	a.gateOptions = proxy.GateOptions{Trust: g.cfg.Trust(), IdentityHeaders: cfg.IdentityHeaders, Pages: proxy.Pages(cfg.Pages)}
	a.own.HandleFunc("/", a.notFound)
	for _, add := range []func(*app) error{g.provider, g.builtin, g.keycloak, g.login, g.uma} {
		if err := add(a); err != nil {
			return nil, err
		}
	}
	var err error
	if a.enforcer, err = enforcer.New(a.options); err != nil {
		return nil, err
	}
	a.gateOptions.Enforcer = a.enforcer
	if g.purpose != Explaining {
		a.gateOptions.Observe = g.observer(a)
	}
	if a.gate, err = proxy.NewGate(a.gateOptions); err != nil {
		return nil, err
	}
	if g.purpose != Serving {
		a.guarded = a.gate.Wrap(http.HandlerFunc(serveWrapped))
		return a, nil
	}
	return a, g.upstreams(a)
}

// part names one of the app's parts.
func (a *app) part(kind string) string { return kind + " of " + a.cfg.Name }

func (g *generation) builtin(a *app) error {
	if a.cfg.Policy != nil {
		engine := a.cfg.Policy.Engine
		a.local = enforcer.NewLocal(engine, a.cfg.Cache.Decisions)
		a.options.Authority = &enforcer.State{Catalog: enforcer.NewCatalog(engine.Resources()), Decider: a.local}
	}
	return nil
}

func (g *generation) upstreams(a *app) error {
	upstreams := map[string]*proxy.Upstream{}
	for key, o := range a.cfg.Upstreams {
		// A tls.Config is no plain data, so an upstream that has one is made anew.
		settings := struct {
			proxy.UpstreamOptions
			fresh func()
		}{UpstreamOptions: o}
		if o.TLS != nil {
			settings.TLS, settings.fresh = nil, func() {}
		}
		var err error
		upstreams[key], err = keep(g.parts, a.part("upstream "+key), settings, func() (*proxy.Upstream, func(), error) {
			o.Logger = a.log
			u, err := proxy.NewUpstream(o)
			return u, func() { u.CloseIdleConnections() }, err
		})
		if err != nil {
			return err
		}
	}
	a.guarded = g.server.metrics.countResponses(a.cfg.Name, a.gate.Forward(upstreams))
	return nil
}

func (a *app) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if strings.HasPrefix(r.URL.Path, ownPrefix) {
		a.own.ServeHTTP(w, r)
		return
	}
	a.guarded.ServeHTTP(w, r)
}

func (a *app) notFound(w http.ResponseWriter, r *http.Request) {
	a.cfg.Pages.Write(w, r, page.Message{Status: http.StatusNotFound})
}

type wrappedKey struct{}

// Wrap returns a handler that passes allowed requests to next. The Server's purpose must be Embedding.
func (s *Server) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Generations come and go, and know nothing of next.
		s.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), wrappedKey{}, next)))
	})
}

func serveWrapped(w http.ResponseWriter, r *http.Request) {
	next, ok := r.Context().Value(wrappedKey{}).(http.Handler)
	if !ok {
		next = http.NotFoundHandler()
	}
	next.ServeHTTP(w, r)
}
