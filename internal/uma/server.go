// Package uma is the built-in UMA server: it makes the proxy its own authorization
// server, on top of any OIDC provider, with Keycloak's wire protocol.
//
// A [Server] has two faces. To clients it is the token endpoint and the Protection API
// ([Server.Handler]). To the enforcer it is the Verifier, Authority, Decider and Ticketer.
//
// The store holds the truth. Every write goes there, and comes back through the store's
// feed into an index in memory, from which all reads are served. So there is one way in
// which the index changes, whichever replica took the write.
package uma

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// realmsPath is the path below which each realm is served.
const realmsPath = "/.pep/realms/"

// Options describe one app's server.
type Options struct {
	Config Config
	// PublicURL is how clients reach the proxy.
	PublicURL string
	// Issuer is the OIDC provider's.
	Issuer       string
	ClientID     string
	ClientSecret string
	// Provider verifies the provider's access tokens, and Identity is how it reads them.
	Provider enforcer.Verifier
	Identity pdp.IdentityOptions
	// Engine holds the policy file, and Local decides by it.
	Engine *pdp.Engine
	Local  enforcer.Decider
	Store  *store.Store
	// Passive is for a server that only explains: it makes no keys, and notes no callers.
	Passive bool
	Log     *slog.Logger

	now func() time.Time
}

// A Server is the UMA server of one app, under one version of its configuration.
type Server struct {
	o      Options
	realm  string
	issuer string
	// service is who the app is when it asks for a decision in its own name.
	service *pdp.Identity

	db    *store.UMA
	feed  *store.Feed
	index atomic.Pointer[index]
	keys  atomic.Pointer[keyring]
	// writing is held from a write's check of the limits until the index shows it.
	writing chan struct{}

	rpts  *lru.Cache[[32]byte, *rpt]
	users *lru.Cache[string, string]

	stop    context.CancelFunc
	running sync.WaitGroup
}

// New loads the app's resources and keys from the store, and keeps them in step until Close.
func New(ctx context.Context, o Options) (*Server, error) {
	if o.now == nil {
		o.now = time.Now
	}
	s := &Server{o: o, realm: o.Config.RealmFor(o.Issuer, o.ClientID), writing: make(chan struct{}, 1)}
	s.issuer = strings.TrimSuffix(o.PublicURL, "/") + realmsPath + s.realm
	s.rpts, _ = lru.New[[32]byte, *rpt](cachedRPTs) // fails only for a size below 1
	s.users, _ = lru.New[string, string](cachedUsers)
	if err := s.open(ctx); err != nil {
		return nil, fmt.Errorf("uma: %w", err)
	}
	o.Log.Info("UMA server loaded", "as_uri", s.issuer, "registered_resources", s.index.Load().registered())

	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	if s.generatesKeys() && !o.Passive {
		s.running.Go(func() { s.keepRotating(ctx) })
	}
	return s, nil
}

func (s *Server) open(ctx context.Context) (err error) {
	if s.db, err = s.o.Store.UMA(ctx, s.realm, s.o.ClientID); err != nil {
		return err
	}
	claims, err := json.Marshal(s.serviceClaims())
	if err != nil {
		return err
	}
	if s.service, err = pdp.NewIdentity(claims, pdp.IdentityOptions{}); err != nil {
		return err
	}
	if !s.generatesKeys() {
		err = s.loadKeyFiles()
	} else if !s.o.Passive {
		err = s.rotate(ctx)
	}
	if err != nil {
		return err
	}
	s.feed, err = s.db.Watch(ctx, watcher{s})
	return err
}

// Close stops following the store. From then on no decision can be had.
func (s *Server) Close() {
	s.stop()
	s.running.Wait()
	s.feed.Close()
}

// Ready reports whether the server is in step with the store.
func (s *Server) Ready() error { return s.feed.Err() }

// Realm is the name that challenges, URLs and kc.realm.name give.
func (s *Server) Realm() string { return s.realm }

// Path is where the server's endpoints begin, without a last slash.
func (s *Server) Path() string { return realmsPath + s.realm }

// current returns the index once it holds every write that any replica has acknowledged.
func (s *Server) current(ctx context.Context) (*index, error) {
	if err := s.feed.Sync(ctx); err != nil {
		return nil, err
	}
	return s.index.Load(), nil
}

// write runs f, which writes to the store, and returns when the index shows the result.
func (s *Server) write(ctx context.Context, f func(*index) error) error {
	select {
	case s.writing <- struct{}{}:
		defer func() { <-s.writing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	err := f(s.index.Load())
	// Also after an error, since a commit whose answer was lost may have happened. If Sync
	// fails the write is durable all the same, and the feed refuses until it has caught up.
	_ = s.feed.Sync(ctx)
	return err
}

// update changes a resource as the store has it now. The caller's right to do so was judged
// by its owner, so a resource that has since taken the id for another owner is not touched.
func (s *Server) update(ctx context.Context, judged *record, change func(*index, *store.Resource) error) error {
	return s.write(ctx, func(x *index) error {
		return s.db.UpdateResource(ctx, judged.ID, func(r *store.Resource) error {
			if r.Owner != judged.Owner {
				return store.ErrNotFound
			}
			return change(x, r)
		})
	})
}

// A watcher takes what the store's feed reports.
type watcher struct{ *Server }

func (w watcher) ResourcesReset(resources []*store.Resource) {
	x := newIndex(w.o.Engine, w.Server, w.o.Log)
	for _, r := range resources {
		x.set(r.ID, r)
	}
	w.index.Store(x)
}

func (w watcher) ResourceChanged(id string, r *store.Resource) { w.index.Load().set(id, r) }

func (w watcher) KeysChanged(keys []store.Key) {
	if w.generatesKeys() {
		ring := w.unsealKeys(keys)
		w.keys.Store(&ring)
	}
}
