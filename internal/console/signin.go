package console

import (
	"context"
	"crypto/subtle"
	"errors"
	"net/http"
)

// A proof is the admin token, or what the provider sent back.
type proof struct {
	Token    string `json:"token"`
	Code     string `json:"code"`
	Verifier string `json:"verifier"`
}

type ways struct {
	Token    bool `json:"token"`
	Provider bool `json:"provider"`
}

type signedIn struct {
	Key string `json:"key"`
}

func signInWays(_ context.Context, c *call, _ nothing) (ways, error) {
	return ways{Token: c.settings.Token != "", Provider: c.settings.Role != ""}, nil
}

func (c *Console) signIn(ctx context.Context, call *call, p proof) (_ signedIn, err error) {
	if !c.sessions.attempts.Allow() {
		return signedIn{}, refuse(http.StatusTooManyRequests, "too many attempts to sign in: wait a moment")
	}
	if p.Code != "" {
		call.user, err = providerSession(ctx, call.running, p)
	} else {
		call.user, err = tokenSession(ctx, call.running, p.Token)
	}
	if err != nil {
		c.log.Warn("console: sign-in refused", "address", call.http.RemoteAddr, "reason", err.Error())
		return signedIn{}, err
	}
	c.audit(call, "signed in")
	return signedIn{c.sessions.start(call.user)}, nil
}

// tokenSession returns a session that lasts while the token stays the configured one.
func tokenSession(ctx context.Context, now *running, token string) (*session, error) {
	given := digestOf(token)
	s := &session{name: "admin token", valid: func(_ context.Context, now *running) error {
		want := digestOf(now.settings.Token)
		if now.settings.Token == "" || subtle.ConstantTimeCompare(given[:], want[:]) != 1 {
			return refuse(http.StatusUnauthorized, "that is not the admin token")
		}
		return nil
	}}
	return s, s.valid(ctx, now)
}

// isSignedOut tells a refusal for good from an outage, which a session outlives.
func isSignedOut(err error) bool {
	refused, ok := errors.AsType[*refusal](err)
	return ok && refused.status == http.StatusUnauthorized
}
