// Package token verifies the tokens of one OpenID Connect provider: it finds
// the provider's endpoints, follows its keys, and turns an access token into an
// identity, by its signature or by introspection.
package token

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// MaxSize is the length of the longest token, in bytes.
const MaxSize = 64 << 10

// ErrInvalid is the cause when a token is refused. The error's text says why,
// and what would fix it. Any other error means that the provider is needed, and
// cannot be had.
var ErrInvalid = errors.New("invalid token")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// A Verifier checks the tokens of one provider. It is safe for concurrent use.
type Verifier struct {
	cfg      Config
	client   *http.Client
	provider *provider
	verified *cache
	// introspector is nil unless introspection is switched on.
	introspector *introspector
}

// New returns at once, and reaches the provider in the background until Close.
func New(cfg Config, log *slog.Logger) (*Verifier, error) {
	var problems []error
	cfg.Validate(func(key, problem string) { problems = append(problems, fmt.Errorf("oidc.%s: %s", key, problem)) })
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	return start(cfg, newTransport(cfg.caPEM), log), nil
}

func start(cfg Config, transport http.RoundTripper, log *slog.Logger) *Verifier {
	if len(cfg.Audiences)+len(cfg.AuthorizedParties) == 0 {
		cfg.Audiences, cfg.AuthorizedParties = []string{cfg.ClientID}, []string{cfg.ClientID}
	}
	v := &Verifier{cfg: cfg, client: &http.Client{Transport: transport}, verified: newCache(cfg.CacheSize)}
	v.provider = startProvider(&v.cfg, boundedClient(transport, cfg.Timeout), log)
	if cfg.Introspection != nil {
		v.introspector = newIntrospector(cfg.Introspection)
	}
	return v
}

// Close stops the work in the background.
func (v *Verifier) Close() {
	v.provider.close()
	v.client.CloseIdleConnections()
}

// Ready says why tokens cannot be verified now. It does not wait.
func (v *Verifier) Ready() error { return v.provider.ready() }

// HTTPClient returns a client that trusts the provider's CA. It has no time-out of its own.
func (v *Verifier) HTTPClient() *http.Client { return v.client }

// Verify returns the identity that an access token proves.
func (v *Verifier) Verify(ctx context.Context, raw string) (*pdp.Identity, error) {
	return v.verify(ctx, raw, fromAnyone)
}

// VerifyIssued is Verify for a token that this process got from the provider
// itself, so that forged tokens cannot keep it from learning of a new key.
func (v *Verifier) VerifyIssued(ctx context.Context, raw string) (*pdp.Identity, error) {
	return v.verify(ctx, raw, fromProvider)
}

func (v *Verifier) verify(ctx context.Context, raw string, from source) (*pdp.Identity, error) {
	if len(raw) > MaxSize {
		return nil, errTooLong
	}
	key, now := hash(raw), time.Now()
	known, wasGood := v.verified.get(key)
	if wasGood && now.Before(known.until) && v.provider.stands(known.epoch, now) {
		return known.identity, nil
	}
	if v.introspector != nil && !looksSigned(raw) {
		if wasGood {
			from = fromProvider
		}
		return v.introspect(ctx, inquiry{raw: raw, key: key, from: from})
	}
	t, err := v.parse(ctx, raw, from)
	if err != nil {
		return nil, err
	}
	typed, err := t.accessKind()
	if err != nil {
		return nil, err
	}
	if v.introspector != nil && t.isLightweight() {
		return v.introspect(ctx, inquiry{raw: raw, key: key, from: fromProvider, signed: t})
	}
	identity, err := v.admit(t.claims, t.payload, typed)
	if err != nil {
		return nil, err
	}
	if v.introspector != nil && v.cfg.Introspection.Always {
		return v.introspect(ctx, inquiry{raw: raw, key: key, from: fromProvider, signed: t, identity: identity})
	}
	v.verified.add(key, entry{identity: identity, until: t.until, epoch: t.epoch})
	return identity, nil
}

// admit turns the claims of a genuine access token into an identity, if the token is meant for us.
func (v *Verifier) admit(c claims, payload []byte, typed bool) (*pdp.Identity, error) {
	if c.text("sub") == "" {
		return nil, invalid("it has no sub claim; for Keycloak's lightweight tokens switch on oidc.introspection, " +
			"and for others give the client the scope named basic")
	}
	if err := v.cfg.checkAudience(c, typed); err != nil {
		return nil, err
	}
	return v.identity(payload)
}

func (v *Verifier) identity(payload []byte) (*pdp.Identity, error) {
	identity, err := pdp.NewIdentity(payload, v.cfg.IdentityOptions())
	if err != nil {
		return nil, invalid("%v", err)
	}
	return identity, nil
}
