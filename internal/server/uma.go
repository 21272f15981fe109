package server

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/internal/uma"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const umaPart = "uma"

// umaSettings are what a UMA server is made from. One whose settings change loads its resources again.
type umaSettings struct {
	config    uma.Config
	publicURL string
	model     *pdp.Model
	cacheSize int
}

// An umaState is a UMA server with the decision cache that it uses.
type umaState struct {
	server *uma.Server
	local  *enforcer.Local
}

// uma must run after login, whose callers it is to know.
func (g *generation) uma(a *app) error {
	if a.cfg.UMA == nil || a.cfg.Decisions != config.Builtin {
		return nil
	}
	db, err := g.umaStore()
	if err != nil {
		return err
	}
	settings := umaSettings{
		config: *a.cfg.UMA, publicURL: cmp.Or(a.cfg.PublicURL, g.listenURL()),
		model: a.cfg.Policy.Engine.Model(), cacheSize: a.cfg.Cache.Decisions,
	}
	state, err := keep(g.parts, a.part(umaPart), settings, func() (umaState, func(), error) {
		s, err := uma.New(context.Background(), uma.Options{
			Config: settings.config, PublicURL: settings.publicURL, Issuer: a.cfg.OIDC.Issuer,
			ClientID: a.cfg.OIDC.ClientID, ClientSecret: a.cfg.OIDC.ClientSecret,
			Provider: a.verifier, Identity: a.cfg.OIDC.IdentityOptions(),
			Engine: a.cfg.Policy.Engine, Local: a.local, Store: db, Passive: g.purpose == Explaining, Log: a.log,
		})
		return umaState{s, a.local}, func() { s.Close() }, err
	}, a.part(providerPart), storePart)
	if err != nil {
		return err
	}

	s, trust := state.server, g.cfg.Trust()
	a.local, a.options.Realm = state.local, s.Realm()
	a.options.Verifier, a.options.Authority, a.options.Ticketer = s, s, s
	if a.options.Login != nil {
		a.options.Login = s.Seeing(a.options.Login)
	}
	a.checks = append(a.checks, check{umaPart, s.Ready})
	a.own.Handle(s.Path()+"/", s.Handler(uma.Surroundings{
		Reserved: func(claim string) bool { return a.enforcer.Reserved(claim) },
		Client: func(r *http.Request) (netip.Addr, error) {
			addr, _, err := trust.Client(r)
			return addr, err
		},
	}))
	return nil
}

// umaStore gives an empty store in place of a file that does not exist yet, if the purpose
// is only to explain: the file would belong to whoever asked, and not to the service.
func (g *generation) umaStore() (*store.Store, error) {
	if _, err := os.Stat(g.cfg.Store); g.purpose != Explaining || store.IsPostgres(g.cfg.Store) || !errors.Is(err, fs.ErrNotExist) {
		return g.store()
	}
	return keep(g.parts, storePart, g.cfg.Store, func() (*store.Store, func(), error) {
		dir, err := os.MkdirTemp("", "pep-proxy-")
		if err != nil {
			return nil, nil, err
		}
		db, err := store.Open(context.Background(), filepath.Join(dir, "empty.db"))
		if err != nil {
			return nil, nil, errors.Join(err, os.RemoveAll(dir))
		}
		return db, func() { _ = errors.Join(db.Close(), os.RemoveAll(dir)) }, nil
	})
}

// listenURL stands in for a public-url that is not given.
func (g *generation) listenURL() string {
	address := g.cfg.Listen
	if len(address) > 0 && address[0] == ':' {
		address = "localhost" + address
	}
	if g.cfg.TLS != nil {
		return "https://" + address
	}
	return "http://" + address
}
