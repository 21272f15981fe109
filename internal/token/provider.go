package token

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/time/rate"
)

const (
	// Tokens from anyone can cause refetchBurst readings of the keys, and then one each refetchEvery.
	refetchBurst = 2
	refetchEvery = 5 * time.Second
	// The wait after a failed reading doubles from firstRetry to lastRetry.
	firstRetry = 250 * time.Millisecond
	lastRetry  = 4 * time.Second
)

// A source says who handed us a token, and so how much work it may cause at the provider.
type source int

const (
	fromAnyone source = iota
	fromProvider
)

// A view is what we know of the provider. It is replaced whole.
type view struct {
	// endpoints is nil until a reading has succeeded.
	endpoints *Endpoints
	keys      keySet
	// epoch rises whenever a key is withdrawn, which voids all that was verified before.
	epoch uint64
	// until is when the keys become too old to trust.
	until time.Time
	// err is why the latest reading failed.
	err error
}

// A provider keeps a view up to date.
type provider struct {
	cfg    *Config
	client *http.Client
	log    *slog.Logger
	view   atomic.Pointer[view]

	life    context.Context //nolint:containedctx // a reading outlives the request that asked for it
	stop    context.CancelFunc
	running sync.WaitGroup

	mu      sync.Mutex
	allowed *rate.Limiter
	// reading is closed when the reading under way ends. It is nil if there is none.
	reading chan struct{}
}

func startProvider(cfg *Config, client *http.Client, log *slog.Logger) *provider {
	p := &provider{cfg: cfg, client: client, log: log, allowed: rate.NewLimiter(rate.Every(refetchEvery), refetchBurst)}
	p.life, p.stop = context.WithCancel(context.Background())
	p.view.Store(&view{err: errors.New("it has not answered yet")})
	first, _ := p.begin(fromProvider)
	p.running.Go(func() { p.follow(first) })
	return p
}

func (p *provider) close() {
	p.mu.Lock()
	p.stop()
	p.mu.Unlock()
	p.running.Wait()
}

func (p *provider) follow(reading <-chan struct{}) {
	for retry := firstRetry; reading != nil; reading, _ = p.begin(fromProvider) {
		<-reading
		wait := p.cfg.KeyRefresh
		if p.view.Load().err == nil {
			retry = firstRetry
		} else {
			wait, retry = min(wait, retry), min(2*retry, lastRetry)
		}
		select {
		case <-time.After(wait):
		case <-p.life.Done():
		}
	}
}

// begin starts a reading, or joins the one under way. It returns nil if none is allowed now.
func (p *provider) begin(from source) (done <-chan struct{}, joined bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.reading != nil {
		return p.reading, true
	}
	if p.life.Err() != nil || from == fromAnyone && !p.allowed.Allow() {
		return nil, false
	}
	p.reading = make(chan struct{})
	p.running.Go(func() {
		next := p.read(p.view.Load())
		p.mu.Lock()
		defer p.mu.Unlock()
		p.view.Store(next)
		close(p.reading)
		p.reading = nil
	})
	return p.reading, false
}

func (p *provider) read(old *view) *view {
	next, began := *old, time.Now()
	endpoints, keys, err := p.fetch(old)
	if next.err = err; err != nil {
		if p.life.Err() == nil && (old.err == nil || old.err.Error() != err.Error()) {
			p.log.Warn("cannot read the identity provider's keys; trying again", "error", err)
		}
		return &next
	}
	if old.err != nil {
		p.log.Info("read the identity provider's keys", "issuer", p.cfg.Issuer, "keys", len(keys))
	}
	if !keys.covers(old.keys) {
		p.log.Info("the identity provider has withdrawn a key", "keys", len(keys))
		next.epoch++
	}
	next.endpoints, next.keys, next.until = endpoints, keys, began.Add(p.cfg.KeyMaxAge)
	return &next
}

// fetch repeats discovery only after a failure, in case the keys have moved.
func (p *provider) fetch(old *view) (endpoints *Endpoints, keys keySet, err error) {
	if endpoints = old.endpoints; old.err != nil {
		if endpoints, err = p.discover(p.life); err != nil {
			return nil, nil, err
		}
	}
	req, err := http.NewRequestWithContext(p.life, http.MethodGet, endpoints.keys, http.NoBody)
	if err != nil {
		return nil, nil, err
	}
	body, err := send(p.client, req)
	if err != nil {
		return nil, nil, err
	}
	if keys, err = parseKeys(body); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", endpoints.keys, err)
	}
	return endpoints, keys, nil
}

// await returns a current view that satisfies enough, reading anew if need be
// and allowed. Failing that it returns the latest view, unless the provider fails.
func (p *provider) await(ctx context.Context, from source, enough func(*view) bool) (*view, error) {
	good := func(v *view) bool { return time.Now().Before(v.until) && enough(v) }
	v := p.view.Load()
	// A reading that we only joined may have begun before what we look for was there.
	for tries, joined := 0, true; tries < 2 && joined && !good(v); tries++ {
		var done <-chan struct{}
		if done, joined = p.begin(from); done != nil {
			select {
			case <-done:
			case <-ctx.Done():
				return nil, ctx.Err()
			}
		}
		if v = p.view.Load(); v.err != nil {
			break
		}
	}
	if !good(v) && (v.err != nil || !time.Now().Before(v.until)) {
		return nil, v.unavailable()
	}
	return v, nil
}

// keysFor returns the keys that could have signed token. With fresh it tries to read them anew first.
func (p *provider) keysFor(ctx context.Context, token *jwt.Token, from source, fresh bool) (jwt.VerificationKeySet, uint64, error) {
	id, algorithm, before := keyID(token), token.Method.Alg(), p.view.Load()
	v, err := p.await(ctx, from, func(v *view) bool {
		return len(v.keys.matching(id, algorithm).Keys) > 0 && (!fresh || v != before)
	})
	if err != nil {
		return jwt.VerificationKeySet{}, 0, err
	}
	keys := v.keys.matching(id, algorithm)
	if len(keys.Keys) == 0 {
		return keys, 0, invalid("the provider lists no usable %s key with the id %.80q: it is withdrawn, or the token is forged", algorithm, id)
	}
	return keys, v.epoch, nil
}

// stands reports whether what was verified in an epoch still holds.
func (p *provider) stands(epoch uint64, now time.Time) bool {
	v := p.view.Load()
	return v.epoch == epoch && now.Before(v.until)
}

func (p *provider) ready() error {
	if v := p.view.Load(); !time.Now().Before(v.until) {
		return v.unavailable()
	}
	return nil
}

func (v *view) unavailable() error {
	if v.err == nil {
		return errors.New("the identity provider's keys are older than oidc.key-max-age")
	}
	return fmt.Errorf("cannot read the identity provider's keys: %w", v.err)
}
