package login

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/internal/token"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const (
	// maxTouchGap and maxMargin cap a tenth of the idle time-out, and a fifth of a token's life.
	maxTouchGap = 5 * time.Minute
	maxMargin   = 30 * time.Second
	// usualLife is taken for a token that does not tell its own.
	usualLife = 5 * time.Minute
	// retryAfter paces refreshes that fail, or that yield a token with no life left.
	retryAfter = 500 * time.Millisecond
	// leasePoll paces a replica that waits for another's refresh.
	leasePoll = 25 * time.Millisecond
)

// A reading is a live login as the store has it now.
type reading struct {
	row    store.Login
	tokens tokens
	// identity is nil if the verifier refuses the token, and refusal then says why.
	identity *pdp.Identity
	refusal  error
	// The token is refreshed from early on, is too old to pass on from late on, and is void from expires on.
	early, late, expires time.Time
}

// read returns a login that is fit for use, refreshing it if need be. It returns
// nil and no error if there is none. With ahead it refreshes early, and never waits.
func (s *sessions) read(ctx context.Context, h handle, ahead bool) (*session, enforcer.Caller, error) {
	var refreshed bool
	var failure error
	for {
		r, err := s.look(ctx, h)
		if r == nil {
			return nil, enforcer.Caller{}, err
		}
		now := s.now()
		isGood := r.identity != nil && now.Before(r.expires)
		switch {
		case r.identity != nil && refreshed, isGood && (now.Before(r.early) || now.Before(r.late) && !ahead):
			return s.accept(r, r.early, r.late, nil)
		case isGood && (failure != nil || ahead && now.Before(r.row.LeasedUntil)):
			return s.accept(r, now.Add(retryAfter), r.expires, failure)
		case failure != nil:
			return &session{due: now.Add(retryAfter), failure: failure}, enforcer.Caller{}, failure
		case now.Before(r.row.LeasedUntil):
			err = pause(ctx, leasePoll)
		case refreshed || r.tokens.Refresh == "":
			s.Log.Info("a login has ended: no usable token can be had for it", "subject", r.tokens.Subject, "error", r.refusal)
			return nil, enforcer.Caller{}, s.end(ctx, h)
		default:
			// Whatever comes of it, the store is read again: a logout may have come meanwhile.
			refreshed, failure = s.refresh(ctx, h, r)
		}
		if err != nil {
			return nil, enforcer.Caller{}, err
		}
	}
}

func (s *sessions) accept(r *reading, due, until time.Time, failure error) (*session, enforcer.Caller, error) {
	found := &session{
		access: r.tokens.Access, failure: failure,
		due: earliest(due, r.row.Seen.Add(s.Config.touchGap())), until: earliest(until, r.row.Expires, s.Config.ends(r.row)),
	}
	if s.Config.ClaimsFrom == fromIDToken {
		found.identity = r.identity
	}
	return found, enforcer.Caller{Identity: r.identity, Token: r.tokens.Access, Cookie: true}, nil
}

// look reads a login and notes its use. It returns nil and no error if there is none.
func (s *sessions) look(ctx context.Context, h handle) (*reading, error) {
	row, err := s.Store.Login(ctx, h.id)
	now := s.now()
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("reading the login: %w", err)
	case !now.Before(earliest(row.Expires, s.Config.ends(row))):
		return nil, nil
	}
	t, err := h.open(row.Sealed)
	if err != nil {
		s.Log.Warn("a login in the store is damaged", "error", err)
		return nil, s.end(ctx, h)
	}
	if now.Sub(row.Seen) >= s.Config.touchGap() {
		row.Seen = now
		row.Expires = s.Config.ends(row)
		if err := s.Store.TouchLogin(ctx, h.id, row.Seen, row.Expires); err != nil {
			return nil, fmt.Errorf("noting the login's use: %w", err)
		}
	}
	r := &reading{row: row, tokens: t}
	switch identity, err := s.identify(ctx, t); {
	case errors.Is(err, token.ErrInvalid):
		r.refusal = err
	case err != nil:
		return nil, err
	case identity.Subject != t.Subject:
		s.Log.Warn("a login has ended: its refresh gave another person's token", "subject", t.Subject)
		return nil, s.end(ctx, h)
	default:
		r.identity = identity
		r.schedule()
	}
	return r, nil
}

func (r *reading) schedule() {
	if r.expires = earliest(r.tokens.Expires, r.identity.Expires); r.expires.IsZero() {
		r.expires = r.tokens.Received.Add(usualLife)
	}
	r.early, r.late = r.expires, r.expires
	if r.tokens.Refresh == "" {
		return
	}
	// Whoever gets the token from us needs time to use it.
	margin := max(0, min(maxMargin, r.expires.Sub(r.tokens.Received)/5))
	r.early, r.late = r.expires.Add(-margin), r.expires.Add(-margin/3)
	if soonest := r.tokens.Received.Add(retryAfter); r.early.Before(soonest) {
		r.early = soonest
	}
}

// identify verifies the token that describes the person.
func (o *Options) identify(ctx context.Context, t tokens) (*pdp.Identity, error) {
	if o.Config.ClaimsFrom == fromIDToken {
		return o.Verifier.IdentityOfID(ctx, t.ID)
	}
	if o.now().Sub(t.Received) < saveTime {
		return o.Verifier.VerifyIssued(ctx, t.Access)
	}
	// An older token's unknown key has been withdrawn, and asking again would not bring it back.
	return o.Verifier.Verify(ctx, t.Access)
}

// ends returns when a login ends unless it is used again.
func (c *Config) ends(row store.Login) time.Time {
	return earliest(row.Seen.Add(c.IdleTimeout), row.Created.Add(c.Lifetime))
}

// touchGap is how old the store's note of a login's last use may get.
func (c *Config) touchGap() time.Duration { return min(c.IdleTimeout/10, maxTouchGap) }

// earliest passes over zero times.
func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if first.IsZero() || !t.IsZero() && t.Before(first) {
			first = t
		}
	}
	return first
}
