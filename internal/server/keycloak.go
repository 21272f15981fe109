package server

import (
	"context"
	"sync"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/keycloak"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/mirror"
	"github.com/pep-proxy/pep-proxy/internal/uma"
)

// explainPatience is how long `explain` waits for a first sync. Nobody is kept from a page meanwhile.
const explainPatience = 5 * time.Minute

// A keycloakPart is the authority of an app whose policies are Keycloak's.
type keycloakPart struct {
	keycloakAuthority
	// status has no Engine and no counts of decisions unless the app has a mirror.
	status func() mirror.Status
}

type keycloakAuthority interface {
	enforcer.Authority
	enforcer.Ticketer
	Run(context.Context)
	Ready() error
}

// keycloakSettings hold all that a keycloakPart is made from, beside the provider.
type keycloakSettings struct {
	decisions   string
	config      keycloak.Config
	credentials api.Credentials
	rptOnly     bool
	named       []enforcer.Route
	cacheSize   int
}

func (g *generation) keycloak(a *app) error {
	cfg := a.cfg
	if cfg.Decisions == config.Builtin {
		return nil
	}
	credentials, err := cfg.Keycloak.Credentials(cfg.OIDC.ClientID, cfg.OIDC.ClientSecret)
	if err != nil {
		return err
	}
	s := keycloakSettings{
		decisions: cfg.Decisions, config: cfg.Keycloak, credentials: credentials, cacheSize: cfg.Cache.Decisions,
		rptOnly: cfg.UMA != nil && cfg.UMA.Tickets == uma.TicketsAlways,
	}
	// Routes count only where they must, so that editing one does not cost the mirror or the caches.
	if cfg.Keycloak.LazyResources && cfg.Decisions == config.Keycloak {
		for _, r := range cfg.Routes {
			s.named = append(s.named, enforcer.Route{Path: r.Path, Resource: r.Resource})
		}
	}
	a.keycloak, err = keep(g.parts, a.part("keycloak"), s, func() (*keycloakPart, func(), error) {
		part := g.newKeycloakPart(a, s)
		ctx, stop := context.WithCancel(context.Background())
		var running sync.WaitGroup
		running.Go(func() { part.Run(ctx) })
		return part, func() { stop(); running.Wait() }, nil
	}, a.part(providerPart))
	if err != nil {
		return err
	}
	a.options.Authority = a.keycloak.keycloakAuthority
	if cfg.UMA != nil {
		a.options.Ticketer = a.keycloak.keycloakAuthority
	}
	a.checks = append(a.checks, check{cfg.Decisions, a.keycloak.Ready})
	return nil
}

func (g *generation) newKeycloakPart(a *app, s keycloakSettings) *keycloakPart {
	connection := api.Options{
		Issuer: a.cfg.OIDC.Issuer, InternalURL: a.cfg.OIDC.InternalURL, AdminURL: s.config.Mirror.AdminURL,
		Credentials: s.credentials, HTTP: a.verifier.HTTPClient(), Timeout: s.config.Timeout,
	}
	o := keycloak.Options{Config: s.config, RPTOnly: s.rptOnly, Routes: s.named, Patience: explainPatience, Log: a.log}
	if g.purpose != Explaining {
		o.Patience, connection.Observe = s.config.Timeout, g.server.keycloakMetrics().observer(a.cfg.Name)
	}
	o.Client = api.New(connection)
	if s.decisions == config.Keycloak {
		authority := keycloak.New(o)
		return &keycloakPart{authority, func() mirror.Status { return mirror.Status{Status: authority.Status()} }}
	}
	admin := o.Client
	if reader := s.config.Mirror; reader.ClientID != "" {
		connection.Credentials = api.Secret(reader.ClientID, reader.ClientSecret)
		admin = api.New(connection)
	}
	m := mirror.New(mirror.Options{Options: o, Admin: admin, CacheSize: s.cacheSize})
	return &keycloakPart{m, m.Status}
}
