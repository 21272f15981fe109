package token

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	"github.com/pep-proxy/pep-proxy/pdp"
)

const (
	// maxInquiries bounds the calls under way, for each source.
	maxInquiries = 16
	maxRefusals  = 1024
)

var errTooManyFailures = errors.New("too many bad tokens have needed introspection; see oidc.introspection.failure-rate")

// An introspector paces the questions to the provider (RFC 7662).
type introspector struct {
	flights  singleflight.Group
	turns    [fromProvider + 1]chan struct{}
	failures *rate.Limiter
	refused  *lru.Cache[digest, refusal]
}

type refusal struct {
	err   error
	until time.Time
}

// An inquiry is one token to ask about.
type inquiry struct {
	raw  string
	key  digest
	from source
	// signed is nil for an opaque token.
	signed *signed
	// identity is set if the token speaks for itself, and only its revocation is in question.
	identity *pdp.Identity
}

func newIntrospector(cfg *Introspection) *introspector {
	in := &introspector{failures: rate.NewLimiter(rate.Limit(cfg.FailureRate), cfg.FailureRate)}
	for i := range in.turns {
		in.turns[i] = make(chan struct{}, maxInquiries)
	}
	in.refused, _ = lru.New[digest, refusal](maxRefusals) // The size is valid.
	return in
}

// introspect asks once for all who bring the same token at the same time.
func (v *Verifier) introspect(ctx context.Context, q inquiry) (*pdp.Identity, error) {
	in := v.introspector
	if r, ok := in.refused.Get(q.key); ok && time.Now().Before(r.until) {
		return nil, r.err
	}
	flight := in.flights.DoChan(string(q.key[:]), func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), v.cfg.Timeout)
		defer cancel()
		return v.inquire(ctx, q)
	})
	select {
	case result := <-flight:
		identity, _ := result.Val.(*pdp.Identity)
		return identity, result.Err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// inquire waits its turn, asks, and remembers the answer.
func (v *Verifier) inquire(ctx context.Context, q inquiry) (*pdp.Identity, error) {
	in := v.introspector
	select {
	case in.turns[q.from] <- struct{}{}:
		defer func() { <-in.turns[q.from] }()
	case <-ctx.Done():
		return nil, fmt.Errorf("%d tokens are waiting for introspection already: %w", maxInquiries, ctx.Err())
	}
	// Only failures are counted, so that good tokens are never held back by each other.
	if q.from == fromAnyone && in.failures.Tokens() < 1 {
		return nil, errTooManyFailures
	}
	until := time.Now().Add(v.cfg.Introspection.MaxAge)
	e, err := v.ask(ctx, q, until)
	if err == nil {
		v.verified.add(q.key, e)
		return e.identity, nil
	}
	if q.from == fromAnyone {
		in.failures.Reserve()
	}
	if errors.Is(err, ErrInvalid) {
		v.verified.remove(q.key)
		in.refused.Add(q.key, refusal{err, until})
	}
	return nil, err
}

func (v *Verifier) ask(ctx context.Context, q inquiry, until time.Time) (entry, error) {
	current, err := v.provider.await(ctx, fromAnyone, func(*view) bool { return true })
	if err != nil {
		return entry{}, err
	}
	answer, body, err := v.activeClaims(ctx, current.endpoints, q.raw)
	if err != nil {
		return entry{}, err
	}
	expires, err := answer.checkTimes(time.Now(), v.cfg.Leeway)
	if err != nil {
		return entry{}, err
	}
	e := entry{identity: q.identity, until: earlier(until, expires), epoch: current.epoch}
	typed := false
	if q.signed != nil {
		e.until, e.epoch = earlier(e.until, q.signed.until), q.signed.epoch
		typed, _ = q.signed.accessKind() // verify has refused the other kinds.
	}
	if typed, err = answer.accessKind(typed); err != nil || e.identity != nil {
		return e, err
	}
	if !typed && !v.cfg.AcceptUntyped {
		return entry{}, invalid("introspection does not say that it is an access token, so it could be a refresh token; see oidc.accept-untyped")
	}
	e.identity, err = v.admit(answer, body, true)
	return e, err
}

// activeClaims returns what the provider says of a token that is active, parsed and as sent.
func (v *Verifier) activeClaims(ctx context.Context, e *Endpoints, raw string) (claims, []byte, error) {
	if e.introspection == "" {
		return nil, nil, errors.New("oidc.introspection is on, but the provider's discovery names no introspection_endpoint")
	}
	body, err := v.post(ctx, e, e.introspection, url.Values{"token": {raw}, "token_type_hint": {"access_token"}})
	if err != nil {
		return nil, nil, fmt.Errorf("introspection: %w", err)
	}
	var answer claims
	if json.Unmarshal(body, &answer) != nil || !answer.has("active") {
		return nil, nil, fmt.Errorf("introspection: the answer of %s does not say whether the token is active", e.introspection)
	}
	if string(answer["active"]) != "true" {
		return nil, nil, invalid("the provider says that it is not active: it is expired, revoked or unknown; "+
			"Keycloak also says so unless an audience mapper puts %q in its aud", v.cfg.ClientID)
	}
	if answer.has("iss") {
		err = v.cfg.checkIssuer(answer)
	}
	return answer, body, err
}

// earlier takes a zero b for never.
func earlier(a, b time.Time) time.Time {
	if !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
