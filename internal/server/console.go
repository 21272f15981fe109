package server

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/console"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/mirror"
	"github.com/pep-proxy/pep-proxy/internal/uma"
	"github.com/pep-proxy/pep-proxy/pdp"
	"github.com/pep-proxy/pep-proxy/proxy"
)

func (g *generation) console() error {
	if g.cfg.Admin.Console == nil {
		return nil
	}
	// It has no settings here: sessions and recent decisions outlast any reload that leaves it on.
	c, err := keep(g.parts, "console", struct{}{}, func() (*console.Console, func(), error) {
		return console.New(g.server.log), nil, nil
	})
	if err != nil {
		return err
	}
	s := console.Server{Config: g.cfg, Preview: g.server.draft, Reload: g.server.Reload}
	for _, a := range g.apps {
		shown := &console.App{Config: a.cfg, Enforcer: a.enforcer, Verifier: a.verifier, Policy: a.policyInForce, States: a.states}
		if server, ok := a.options.Authority.(*uma.Server); ok {
			shown.Sharing = server
		}
		s.Apps = append(s.Apps, shown)
	}
	s.AppAt = func(host string) *console.App {
		claimed := g.router.Lookup(host)
		if claimed == nil {
			return nil
		}
		return s.Apps[slices.IndexFunc(g.apps, func(a *app) bool { return a.gate == claimed.Gate })]
	}
	g.observers = append(g.observers, func(app string, e proxy.Event) { c.Record(app, &e) })
	g.admin.Handle(console.Path, c.Handler(s))
	g.admin.Handle("GET /{$}", http.RedirectHandler(console.Path, http.StatusFound))
	return nil
}

func (a *app) policyInForce() console.Policy {
	if a.keycloak != nil {
		status := a.keycloak.status()
		p := console.Policy{Engine: status.Engine, Referred: map[*pdp.Resource]string{}}
		for _, r := range status.Referrals {
			p.Referred[r.Resource] = r.Why
		}
		return p
	}
	if a.cfg.Policy == nil {
		return console.Policy{}
	}
	return console.Policy{Engine: a.cfg.Policy.Engine}
}

func (a *app) states() []console.State {
	var states []console.State
	for _, c := range a.checks {
		s := a.stateOf(c.name)
		if err := c.ready(); err != nil {
			s.Tone, s.Value, s.Detail = console.Bad, "Not ready", err.Error()
		}
		states = append(states, s)
	}
	if a.local != nil {
		states = append(states, console.State{
			Name: "decision cache", Tone: console.Good, Value: fmt.Sprint(a.local.Len()), Detail: fmt.Sprintf("Of at most %d", a.cfg.Cache.Decisions),
		})
	}
	if a.keycloak == nil {
		return states
	}
	status := a.keycloak.status()
	states = append(states, console.State{Name: "decision cache", Tone: console.Good, Value: fmt.Sprint(status.CachedDecisions), Detail: "Of Keycloak's answers"})
	if a.cfg.Decisions == config.Mirror {
		states = append(states, mirrorTally(status))
	}
	return states
}

// stateOf describes what a check is about, supposing that it passes.
func (a *app) stateOf(check string) console.State {
	s := console.State{Name: check, Tone: console.Good, Value: "Ready"}
	switch check {
	case providerPart:
		if issuer, err := url.Parse(a.cfg.OIDC.Issuer); err == nil {
			s.Detail = issuer.Host + " " + issuer.Path
		}
	case umaPart:
		s.Name, s.Detail = "UMA server", "Realm "+a.options.Realm
	case config.Keycloak, config.Mirror:
		switch status := a.keycloak.status(); {
		case status.Err != nil:
			s.Tone, s.Value, s.Detail = console.Warn, "Falling behind", status.Err.Error()
		case !status.Read.IsZero() && !status.Answering:
			s.Tone, s.Value, s.Detail = console.Warn, "No answer", "Keycloak did not answer the last call"
		case !status.Read.IsZero():
			s.Detail = fmt.Sprintf("%d resources, read %s ago", status.Resources, time.Since(status.Read).Round(time.Second))
		}
	}
	return s
}

func mirrorTally(s mirror.Status) console.State {
	tally := console.State{
		Name: "decided here", Tone: console.Good, Value: fmt.Sprintf("%d of %d", s.Local, s.Local+s.Referred),
		Detail: fmt.Sprintf("Keycloak checked %d, and disagreed with %d", s.Agreed+s.Disagreed, s.Disagreed),
	}
	if s.Disagreed > 0 {
		tally.Tone = console.Bad
	}
	return tally
}
