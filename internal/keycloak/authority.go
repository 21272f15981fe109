package keycloak

import (
	"context"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/cache"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// An Authority takes its routes from Keycloak's resources, and leaves decisions to Keycloak.
type Authority struct {
	*Remote
	list *cache.Keeper[list]
	// lazy is the State of lazy-resources, which reads nothing until a path is located.
	lazy *enforcer.State
}

// A list is the resource server's own resources at one time.
type list struct {
	Listing
	remote *Remote
	state  enforcer.State
	count  int
	// kept is what lazy-resources holds on to, by id.
	kept map[string]keptResource
}

// A Status tells how an authority is doing.
type Status struct {
	// Answering says that Keycloak answered the latest call.
	Answering bool
	// Read is when the resources in use were read, and zero before that.
	Read time.Time
	// Err is the failure of the latest attempt to read them.
	Err             error
	Resources       int
	CachedDecisions int
}

// New returns an Authority that knows no resources until Run is called.
func New(o Options) *Authority {
	a := &Authority{}
	a.list = cache.NewKeeper(cache.KeeperOptions[list]{
		Name: "Keycloak's resources", Load: a.load, Log: o.Log, OnDemand: o.Config.LazyResources,
		Refresh: o.Config.Refresh, MaxAge: o.Config.MaxAge, Patience: o.Patience,
	})
	a.Remote = NewRemote(o, a.list.Hurry)
	if o.Config.LazyResources {
		a.lazy = &enforcer.State{Catalog: enforcer.NewCatalog(nil), Decider: a.Remote, Finder: lazy{a}, Locator: lazy{a}}
	}
	return a
}

// Run keeps the resources current until ctx ends.
func (a *Authority) Run(ctx context.Context) { a.list.Run(ctx) }

// Ready returns why requests cannot be routed.
func (a *Authority) Ready() error { return a.list.Ready() }

// Current implements enforcer.Authority.
func (a *Authority) Current(ctx context.Context) (*enforcer.State, error) {
	if a.lazy != nil {
		return a.lazy, nil
	}
	l, err := a.list.Get(ctx)
	if err != nil {
		return nil, err
	}
	return &l.state, nil
}

// Status makes no call.
func (a *Authority) Status() Status {
	l, read, err := a.list.Last()
	s := Status{Answering: a.o.Client.Answering(), Read: read, Err: err, CachedDecisions: a.CachedDecisions()}
	if l != nil {
		s.Resources = l.count
	}
	return s
}

func (a *Authority) load(ctx context.Context, current *list) (*list, error) {
	own, err := a.o.Client.OwnResources(ctx)
	if err != nil {
		return nil, err
	}
	l := &list{remote: a.Remote, count: len(own)}
	if len(own) > 0 {
		l.ServerID = own[0].Owner.ID
	}
	resources := resourcesOf(own, l.ServerID)
	if a.lazy != nil {
		resources, l.kept = keep(resources, a.o.Routes)
	}
	l.Catalog = enforcer.NewCatalog(resources)
	l.state = enforcer.State{Catalog: l.Catalog, Decider: a.Remote, Finder: l}
	if current == nil || current.count != l.count {
		a.o.Log.Info("read Keycloak's resources", "resources", l.count)
	}
	return l, nil
}

// Find implements enforcer.Finder.
func (l *list) Find(ctx context.Context, uri string, anonymous bool) ([]*pdp.Resource, error) {
	return l.remote.Find(ctx, l.Listing, uri, anonymous)
}
