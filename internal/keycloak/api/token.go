package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// An ownToken is the access token of the client's service account.
type ownToken struct {
	value string
	// renew is half-way through the token's life, since a permission ticket
	// expires with the token that asked for it.
	renew time.Time
}

// DropToken makes the next call use a new token, which holds the roles granted since.
func (c *Client) DropToken() { c.token.Store(nil) }

func (c *Client) ownToken(ctx context.Context) (*ownToken, error) {
	if t := c.token.Load(); t != nil && time.Now().Before(t.renew) {
		return t, nil
	}
	return share(ctx, &c.flights, "token", c.fetchToken)
}

func (c *Client) fetchToken(ctx context.Context) (*ownToken, error) {
	endpoints, err := c.discover(ctx)
	if err != nil {
		return nil, err
	}
	assertion, err := c.Credentials.assertion(c.Issuer)
	if err != nil {
		return nil, err
	}
	grant := clientcredentials.Config{
		ClientID: c.Credentials.ClientID, ClientSecret: c.Credentials.secret,
		TokenURL: endpoints.TokenEndpoint, EndpointParams: assertion, AuthStyle: oauth2.AuthStyleInParams,
	}
	ctx, cancel := context.WithTimeout(context.WithValue(ctx, oauth2.HTTPClient, c.HTTP), c.Timeout)
	defer cancel()
	start := time.Now()
	got, err := grant.Token(ctx)
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		c.observe("token", start, refusal.Response.StatusCode)
		return nil, fmt.Errorf("client %q got no token (check its credentials, and that it has a service account): status %d %s %s",
			grant.ClientID, refusal.Response.StatusCode, refusal.ErrorCode, refusal.ErrorDescription)
	}
	if err != nil {
		c.observe("token", start, 0)
		return nil, fmt.Errorf("client %q got no token: %w", grant.ClientID, err)
	}
	c.observe("token", start, http.StatusOK)
	life := time.Minute
	if !got.Expiry.IsZero() {
		life = got.Expiry.Sub(start)
	}
	t := &ownToken{value: got.AccessToken, renew: start.Add(life / 2)}
	c.token.Store(t)
	return t, nil
}

// sendAsClient sends a call with the client's own token. If that is refused, as
// it is after a change of keys, it is renewed once.
func (c *Client) sendAsClient(ctx context.Context, call call, out any) error {
	for renewed := false; ; renewed = true {
		t, err := c.ownToken(ctx)
		if err != nil {
			return err
		}
		call.header = http.Header{"Authorization": {"Bearer " + t.value}}
		err = c.send(ctx, call, out)
		if r := Refusal(err); renewed || r.Status != http.StatusUnauthorized && r.Code != "invalid_bearer_token" {
			return err
		}
		c.token.CompareAndSwap(t, nil)
	}
}
