package enforcer

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/token"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// ErrInvalidToken is the cause when a Verifier refuses a token.
var ErrInvalidToken = token.ErrInvalid

// ErrCrossOrigin is the cause when a Login refuses a request that another site made the browser send.
var ErrCrossOrigin = errors.New("the request carries a login, but comes from another origin")

// A Caller is who sent a request. Its Identity is nil for nobody.
type Caller struct {
	Identity *pdp.Identity
	// Token is the access token that Identity came from. Never log it.
	Token string
	// Cookie says that a browser login proved the identity, not a bearer token.
	Cookie bool
}

// A Verifier checks bearer tokens.
type Verifier interface {
	// Verify refuses with ErrInvalidToken. Any other error means that it cannot tell now.
	Verify(ctx context.Context, token string) (*pdp.Identity, error)
}

// A Login knows the people who have signed in with a browser.
type Login interface {
	// Identify returns the zero Caller for a missing, stale or corrupt cookie. It
	// refuses with ErrCrossOrigin. Any other error means that it cannot tell now.
	Identify(ctx context.Context, r Request) (Caller, error)
	// SignInURL returns where to sign in, so as to come back to target: r's path and query.
	SignInURL(r Request, target string) string
}

func (e *Enforcer) identify(ctx context.Context, r *Request) (Caller, error) {
	if r.Caller.Identity != nil {
		return r.Caller, nil
	}
	raw, err := bearerToken(r.HTTP.Header)
	switch {
	case err != nil:
		return Caller{}, err
	case raw != "" && e.o.Verifier == nil:
		return Caller{}, fmt.Errorf("%w: no identity provider is configured", ErrInvalidToken)
	case raw != "":
		identity, err := e.o.Verifier.Verify(ctx, raw)
		if err != nil {
			return Caller{}, err
		}
		return Caller{Identity: identity, Token: raw}, nil
	case e.o.Login != nil:
		caller, err := e.o.Login.Identify(ctx, *r)
		if err != nil {
			return Caller{}, err
		}
		return caller, nil
	}
	return Caller{}, nil
}

func bearerToken(h http.Header) (string, error) {
	values := h["Authorization"]
	if len(values) == 0 {
		return "", nil
	}
	if len(values) > 1 {
		// The app might read the one that was not checked.
		return "", fmt.Errorf("%w: the request has several Authorization headers", ErrInvalidToken)
	}
	const scheme = "Bearer"
	value, n := values[0], len(scheme)
	if len(value) <= n || value[n] != ' ' && value[n] != '\t' || !strings.EqualFold(value[:n], scheme) {
		return "", nil
	}
	return strings.TrimSpace(value[n:]), nil
}
