// Package mirror is `decisions: mirror`: the built-in PDP on a copy of Keycloak's
// policies. It decides only where it is sure to say what Keycloak would, and
// leaves the rest to Keycloak.
package mirror

import (
	"context"
	"log/slog"
	"reflect"
	"sync"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/cache"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// Options describe one mirror.
type Options struct {
	keycloak.Options
	// Admin reads the admin API. It may be Client.
	Admin *api.Client
	// CacheSize bounds the cached local decisions.
	CacheSize int
}

// A Mirror is an enforcer.Authority and an enforcer.Ticketer.
type Mirror struct {
	o       Options
	remote  *keycloak.Remote
	reader  reader
	copies  *cache.Keeper[snapshot]
	callers *lru.Cache[[32]byte, *caller]
	samples chan sample

	decided, referred, agreed, disagreed atomic.Uint64
}

// A Status tells how a mirror is doing.
type Status struct {
	keycloak.Status
	// Engine holds the copy in use. It is nil before the first.
	Engine *pdp.Engine
	// Referrals are the resources that Keycloak decides, by name.
	Referrals []Referral
	// Local and Referred count the decisions made here and left to Keycloak;
	// Agreed and Disagreed, the local ones that were checked against Keycloak.
	Local, Referred, Agreed, Disagreed uint64
}

// A Referral says why decisions on a resource are left to Keycloak.
type Referral struct {
	Resource *pdp.Resource
	Why      string
}

// New returns a Mirror that has no copy until Run is called.
func New(o Options) *Mirror {
	m := &Mirror{o: o, samples: make(chan sample, maxSamples)}
	m.reader = reader{client: o.Client, admin: o.Admin, fixedID: o.Config.Mirror.ClientUUID}
	m.callers, _ = lru.New[[32]byte, *caller](max(o.Config.Cache.Size, 1)) // fails for no such size
	m.copies = cache.NewKeeper(cache.KeeperOptions[snapshot]{
		Name: "Keycloak's policies", Load: m.sync, Log: o.Log,
		Refresh: o.Config.Refresh, MaxAge: o.Config.MaxAge, Patience: o.Patience,
	})
	m.remote = keycloak.NewRemote(o.Options, m.copies.Hurry)
	return m
}

// Run keeps the copy in step, and checks samples, until ctx ends.
func (m *Mirror) Run(ctx context.Context) {
	var checker sync.WaitGroup
	checker.Go(func() { m.checkSamples(ctx) })
	m.copies.Run(ctx)
	checker.Wait()
}

// Ready returns why there is no copy to decide by.
func (m *Mirror) Ready() error { return m.copies.Ready() }

// Current implements enforcer.Authority.
func (m *Mirror) Current(ctx context.Context) (*enforcer.State, error) {
	s, err := m.copies.Get(ctx)
	if err != nil {
		return nil, err
	}
	return &s.state, nil
}

// Challenge implements enforcer.Ticketer.
func (m *Mirror) Challenge(ctx context.Context, q *enforcer.Question) (string, error) {
	return m.remote.Challenge(ctx, q)
}

// Status makes no call.
func (m *Mirror) Status() Status {
	s, read, err := m.copies.Last()
	status := Status{
		Status: keycloak.Status{Answering: m.o.Admin.Answering(), Read: read, Err: err, CachedDecisions: m.remote.CachedDecisions()},
		Local:  m.decided.Load(), Referred: m.referred.Load(), Agreed: m.agreed.Load(), Disagreed: m.disagreed.Load(),
	}
	if s != nil {
		status.Engine, status.Referrals = s.engine, s.referrals()
		status.Resources = len(s.engine.Resources())
		status.CachedDecisions += s.local.Len()
	}
	return status
}

// sync keeps the copy in use, and so its cached decisions, if nothing has changed.
func (m *Mirror) sync(ctx context.Context, current *snapshot) (*snapshot, error) {
	r, err := m.reader.read(ctx)
	if err != nil {
		return nil, err
	}
	if current != nil && reflect.DeepEqual(r, current.reading) {
		return current, nil
	}
	next, err := m.build(r)
	if err != nil {
		return nil, err
	}
	if current != nil && reflect.DeepEqual(r.rules, current.reading.rules) {
		next.distrusted = current.distrusted
	}
	report(m.o.Log, current, next)
	return next, nil
}

// report logs a new copy, and what Keycloak must decide that it did not before.
func report(log *slog.Logger, previous, next *snapshot) {
	const shown = 20
	count := map[string]int{}
	names := map[string][]string{}
	referrals := next.referrals()
	var reasons []string
	for _, r := range referrals {
		if count[r.Why]++; count[r.Why] == 1 {
			reasons = append(reasons, r.Why)
		}
		if count[r.Why] <= shown {
			names[r.Why] = append(names[r.Why], r.Resource.Name)
		}
	}
	model := next.engine.Model()
	log.Info("mirrored Keycloak's policies", "resources", len(model.Resources), "policies", len(model.Policies),
		"permissions", len(model.Permissions), "left_to_keycloak", len(referrals))
	next.reported = count
	for _, why := range reasons {
		if previous == nil || previous.reported[why] != count[why] {
			log.Info("Keycloak decides for these resources", "why", why, "count", count[why], "resources", names[why])
		}
	}
}
