package login

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/internal/token"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const sweepEvery = 5 * time.Minute

var errClosed = errors.New("the logins are closed")

// A session is what a request needs of a login. It does not change.
type session struct {
	access string
	// identity is nil where the verifier holds it, and knows of withdrawn keys and revocation.
	identity *pdp.Identity
	// From due on, requests have the login looked after in the background. From until on, they wait for that.
	due, until time.Time
	// failure is why the latest refresh did not happen. It stands until due.
	failure error
}

// sessions is this process's view of the logins in the store.
type sessions struct {
	*Options
	feed    *store.Feed
	life    context.Context //nolint:containedctx // loads outlive the requests that ask for them
	stop    context.CancelFunc
	running sync.WaitGroup

	mu    sync.Mutex
	cache *simplelru.LRU[string, *session]
	loads map[loadKey]*load
}

type loadKey struct {
	id string
	// ahead marks a load in the background, for which no request waits.
	ahead bool
}

// A load is one reading of a login, for all who need it at the same time.
type load struct {
	done   chan struct{}
	caller enforcer.Caller
	err    error
	// void says that the login may have ended since it was read.
	void bool
}

func startSessions(ctx context.Context, o *Options) (*sessions, error) {
	s := &sessions{Options: o, loads: map[loadKey]*load{}}
	var err error
	if s.cache, err = simplelru.NewLRU[string, *session](o.Config.CacheSize, nil); err != nil {
		return nil, err
	}
	if s.feed, err = o.Store.WatchLogins(ctx, s); err != nil {
		return nil, fmt.Errorf("login: %w", err)
	}
	s.life, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	s.running.Go(s.sweep)
	return s, nil
}

func (s *sessions) close() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.running.Wait()
	s.feed.Close()
}

func (s *sessions) sweep() {
	for {
		if err := s.Store.SweepLogins(s.life, s.now()); err != nil && s.life.Err() == nil {
			s.Log.Warn("cannot sweep expired logins", "error", err)
		}
		if pause(s.life, sweepEvery) != nil {
			return
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// caller returns the zero Caller for a login that has ended, or never was.
func (s *sessions) caller(ctx context.Context, h handle) (enforcer.Caller, error) {
	if err := s.feed.Fresh(ctx); err != nil {
		return enforcer.Caller{}, err
	}
	s.mu.Lock()
	known, ok := s.cache.Get(h.id)
	s.mu.Unlock()
	now := s.now()
	if ok && now.Before(known.until) {
		if caller, err := s.verify(ctx, known); !errors.Is(err, token.ErrInvalid) {
			if !now.Before(known.due) {
				s.begin(h, true)
			}
			return caller, err
		}
	}
	if ok && known.failure != nil && now.Before(known.due) {
		return enforcer.Caller{}, known.failure
	}
	l := s.begin(h, false)
	select {
	case <-l.done:
		return l.caller, l.err
	case <-time.After(s.OIDC.Timeout):
		return enforcer.Caller{}, errors.New("the login is not read or refreshed within oidc.timeout")
	case <-ctx.Done():
		return enforcer.Caller{}, ctx.Err()
	}
}

func (s *sessions) verify(ctx context.Context, known *session) (enforcer.Caller, error) {
	identity := known.identity
	if identity == nil {
		var err error
		if identity, err = s.Verifier.Verify(ctx, known.access); err != nil {
			return enforcer.Caller{}, err
		}
	}
	return enforcer.Caller{Identity: identity, Token: known.access, Cookie: true}, nil
}

// begin starts a load, or joins the one under way.
func (s *sessions) begin(h handle, ahead bool) *load {
	key := loadKey{h.id, ahead}
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.loads[key]; l != nil {
		return l
	}
	l := &load{done: make(chan struct{})}
	if s.life.Err() != nil {
		l.err = errClosed
		close(l.done)
		return l
	}
	s.loads[key] = l
	s.running.Go(func() {
		defer close(l.done)
		found, caller, err := s.read(s.life, h, ahead)
		l.caller, l.err = caller, err
		s.mu.Lock()
		defer s.mu.Unlock()
		if l.void {
			return
		}
		delete(s.loads, key)
		if found != nil {
			s.cache.Add(h.id, found)
		} else if err == nil {
			s.cache.Remove(h.id)
		}
	})
	return l
}

// Changed implements store.Watcher.
func (s *sessions) Changed(_ context.Context, ids []string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, id := range ids {
		s.cache.Remove(id)
		s.void(loadKey{id, false})
		s.void(loadKey{id, true})
	}
	return nil
}

// Reset implements store.Watcher.
func (s *sessions) Reset(context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cache.Purge()
	for key := range s.loads {
		s.void(key)
	}
	return nil
}

// void keeps a load's result from the cache, and from requests that have not joined it yet.
func (s *sessions) void(key loadKey) {
	if l := s.loads[key]; l != nil {
		l.void = true
		delete(s.loads, key)
	}
}

// end ends a login: here at once, elsewhere within store.MaxLag.
func (s *sessions) end(ctx context.Context, h handle) error {
	if err := s.Store.EndLogin(ctx, h.id); err != nil {
		return err
	}
	return s.feed.Sync(ctx)
}

// endAll is end for the logins that store.EndLogins picks.
func (s *sessions) endAll(ctx context.Context, subject, session string, madeBy time.Time) error {
	if err := s.Store.EndLogins(ctx, subject, session, madeBy); err != nil {
		return err
	}
	return s.feed.Sync(ctx)
}
