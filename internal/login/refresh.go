package login

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"golang.org/x/oauth2"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

const (
	// minGrantTimeout is long because a grant that we give up on has spent its refresh token all the same.
	minGrantTimeout = 15 * time.Second
	// saveTime is what a lease has left, after the grant, to get its result into the store.
	saveTime = 15 * time.Second
)

var (
	errRefused = errors.New("the provider refuses the grant")
	errClient  = errors.New("the provider refuses the client; check oidc.client-id and oidc.client-secret")
)

func (o *Options) grantTimeout() time.Duration { return max(minGrantTimeout, o.OIDC.Timeout) }

// refresh gets new tokens into the store, or ends the login if the provider
// refuses. It does nothing if another replica has come first. An error is an outage.
func (s *sessions) refresh(ctx context.Context, h handle, r *reading) (refreshed bool, err error) {
	endpoints, err := s.Verifier.Endpoints(ctx)
	if err != nil {
		return false, err
	}
	// From here on not even a shutdown interrupts: the old refresh token may be good only once.
	term := s.grantTimeout() + saveTime
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), term)
	defer cancel()
	grantCtx, cancelGrant := context.WithTimeout(s.Verifier.OAuth2Context(ctx), s.grantTimeout())
	defer cancelGrant()

	lease, err := s.Store.LeaseLogin(ctx, h.id, r.row.Version, s.now().Add(term))
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("refreshing the login: %w", err)
	}
	answer, err := s.client(endpoints).TokenSource(grantCtx, &oauth2.Token{RefreshToken: r.tokens.Refresh}).Token()
	if err != nil {
		if err = describeGrantError(err); errors.Is(err, errRefused) {
			s.Log.Info("a login has ended", "subject", r.tokens.Subject, "error", err)
			return false, s.Store.EndLoginAt(ctx, h.id, lease)
		}
		return false, errors.Join(fmt.Errorf("refreshing the login: %w", err), s.release(ctx, h, lease, r.tokens))
	}
	// The tokens are stored before they are verified, which an outage could prevent.
	err = s.release(ctx, h, lease, r.tokens.updated(answer, s.now()))
	return err == nil, err
}

// release keeps trying for as long as the lease lasts.
func (s *sessions) release(ctx context.Context, h handle, lease int64, t tokens) error {
	sealed, err := h.seal(t)
	if err != nil {
		return err
	}
	for {
		err := s.Store.ReleaseLogin(ctx, h.id, lease, sealed)
		if err == nil || errors.Is(err, store.ErrNotFound) {
			return nil
		}
		if pause(ctx, retryAfter) != nil {
			return fmt.Errorf("storing the login's tokens: %w", err)
		}
	}
}

// describeGrantError tells a refusal from an outage, and leaves out the answer's body.
func describeGrantError(err error) error {
	answer, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return err
	}
	said := fmt.Sprintf("%s %.80q: %.200q", answer.Response.Status, answer.ErrorCode, answer.ErrorDescription)
	status := answer.Response.StatusCode
	switch answer.ErrorCode {
	case "invalid_client", "unauthorized_client":
		return fmt.Errorf("%w: %s", errClient, said)
	case "", "server_error", "temporarily_unavailable", "slow_down":
	default:
		if status == http.StatusBadRequest || status == http.StatusUnauthorized || status == http.StatusForbidden {
			return fmt.Errorf("%w: %s", errRefused, said)
		}
	}
	return fmt.Errorf("the provider answers %s", said)
}
