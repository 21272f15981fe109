package server

import (
	"context"

	"github.com/pep-proxy/pep-proxy/internal/login"
)

const loginPart = "login"

func (g *generation) login(a *app) error {
	if g.purpose == Explaining {
		return nil
	}
	if a.cfg.Login == nil {
		a.gateOptions.LoginCookie = g.sharedLoginCookie()
		return nil
	}
	db, err := g.store()
	if err != nil {
		return err
	}
	settings := login.Options{Config: *a.cfg.Login, PublicURL: a.cfg.PublicURL}
	service, err := keep(g.parts, a.part(loginPart), settings, func() (*login.Service, func(), error) {
		ctx, cancel := context.WithTimeout(context.Background(), storePatience)
		defer cancel()
		o := settings
		o.OIDC, o.Verifier, o.Store, o.Log = *a.cfg.OIDC, a.verifier, db, a.log
		s, err := login.New(ctx, o)
		return s, func() { s.Close() }, err
	}, a.part(providerPart), storePart)
	if err != nil {
		return err
	}
	a.options.Login = service
	a.gateOptions.LoginCookie = a.cfg.Login.CookieName(a.cfg.PublicURL)
	a.gateOptions.SwitchUserURL = service.SwitchUserURL
	service.Register(a.own, login.Site{Pages: a.cfg.Pages, Client: a.gateOptions.Trust.Client})
	a.checks = append(a.checks, check{loginPart, service.Ready})
	return nil
}

// sharedLoginCookie names a cookie that is set for a whole domain, and so reaches apps without login too.
func (g *generation) sharedLoginCookie() string {
	for _, other := range g.cfg.Apps {
		if other.Login != nil && other.Login.Cookie.Domain != "" {
			return other.Login.CookieName(other.PublicURL)
		}
	}
	return ""
}
