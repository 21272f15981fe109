package console

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"strings"
	"sync"

	"golang.org/x/oauth2"

	"github.com/pep-proxy/pep-proxy/internal/token"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// A pendingSignIn is kept by the tab that starts it, so the server holds nothing
// for strangers. The state ties the answer to the tab, and the verifier (PKCE) the code.
type pendingSignIn struct {
	URL      string `json:"url"`
	State    string `json:"state"`
	Verifier string `json:"verifier"`
}

// provider returns the app whose provider signs administrators in.
func (r *running) provider() (*App, error) {
	if app := r.app(r.settings.App); r.settings.Role != "" && app != nil && app.Verifier != nil {
		return app, nil
	}
	return nil, refuse(http.StatusUnauthorized, "signing in at a provider needs admin.console.role, and an app with oidc")
}

// oauth2 returns the console's client, and a context that makes it use the provider's transport.
func (r *running) oauth2(ctx context.Context) (context.Context, *oauth2.Config, error) {
	app, err := r.provider()
	if err != nil {
		return nil, nil, err
	}
	endpoints, err := app.Verifier.Endpoints(ctx)
	if err != nil {
		return nil, nil, providerDown(err)
	}
	return app.Verifier.OAuth2Context(ctx), &oauth2.Config{
		ClientID: app.Config.OIDC.ClientID, ClientSecret: app.Config.OIDC.ClientSecret, Endpoint: endpoints.OAuth2,
		RedirectURL: strings.TrimSuffix(r.settings.URL, "/") + Path, Scopes: []string{"openid", "profile", "email"},
	}, nil
}

func startSignIn(ctx context.Context, c *call, _ nothing) (pendingSignIn, error) {
	_, client, err := c.oauth2(ctx)
	if err != nil {
		return pendingSignIn{}, err
	}
	// The provider sends the browser to this origin, where another's state is out of reach.
	if origin := c.http.Header.Get("Origin"); origin != "" && !sameOrigin(origin, c.settings.URL) {
		return pendingSignIn{}, badInput("to sign in with your account, open the console at %s", client.RedirectURL)
	}
	p := pendingSignIn{State: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	p.URL = client.AuthCodeURL(p.State, oauth2.S256ChallengeOption(p.Verifier))
	return p, nil
}

func sameOrigin(origin, configured string) bool {
	configured = strings.ToLower(strings.TrimSuffix(configured, "/"))
	defaultPort := ":80"
	if strings.HasPrefix(configured, "https:") {
		defaultPort = ":443"
	}
	return origin == strings.TrimSuffix(configured, defaultPort)
}

func providerSession(ctx context.Context, now *running, p proof) (*session, error) {
	if p.Verifier == "" {
		return nil, badInput("a code needs its verifier")
	}
	clientCtx, client, err := now.oauth2(ctx)
	if err != nil {
		return nil, err
	}
	tokens, err := client.Exchange(clientCtx, p.Code, oauth2.VerifierOption(p.Verifier))
	if err != nil {
		return nil, grantFailure(err)
	}
	a := &account{tokens: tokens, tokenURL: client.Endpoint.TokenURL}
	id, err := a.identity(ctx, now)
	if err != nil {
		return nil, err
	}
	return &session{name: nameOf(id), subject: id.Subject, valid: func(ctx context.Context, now *running) error {
		_, err := a.identity(ctx, now)
		return err
	}}, nil
}

// An account holds an administrator's tokens, which never leave the server. Each
// call checks the access token, so losing the role takes effect when it is renewed.
type account struct {
	tokenURL string
	mu       sync.Mutex
	tokens   *oauth2.Token
}

func (a *account) identity(ctx context.Context, now *running) (*pdp.Identity, error) {
	app, err := now.provider()
	if err != nil {
		return nil, err
	}
	raw, err := a.accessToken(ctx, now)
	if err != nil {
		return nil, err
	}
	id, err := app.Verifier.VerifyIssued(ctx, raw)
	switch {
	case errors.Is(err, token.ErrInvalid):
		return nil, refuse(http.StatusUnauthorized, "the provider's access token is not accepted: %v", err)
	case err != nil:
		return nil, providerDown(err)
	case !hasRole(ctx, id, now.settings.Role):
		return nil, refuse(http.StatusUnauthorized, "%s does not have the role that opens the console", nameOf(id))
	}
	return id, nil
}

func (a *account) accessToken(ctx context.Context, now *running) (string, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.tokens.Valid() || a.tokens.RefreshToken == "" {
		return a.tokens.AccessToken, nil
	}
	// A browser that leaves must not lose a refresh token that works only once.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
	defer cancel()
	ctx, client, err := now.oauth2(ctx)
	if err != nil {
		return "", err
	}
	if client.Endpoint.TokenURL != a.tokenURL {
		return "", refuse(http.StatusUnauthorized, "the provider has changed: sign in again")
	}
	tokens, err := client.TokenSource(ctx, a.tokens).Token()
	if err != nil {
		return "", grantFailure(err)
	}
	a.tokens = tokens
	return tokens.AccessToken, nil
}

// hasRole asks the PDP, so that a role means here just what it means in a policy.
func hasRole(ctx context.Context, id *pdp.Identity, role string) bool {
	engine, err := pdp.Compile(pdp.Model{
		Resources:   []pdp.Resource{{Name: "console"}},
		Policies:    []pdp.Policy{{Name: "role", Rule: pdp.RoleRule{Roles: []pdp.Role{{Name: role}}}}},
		Permissions: []pdp.Permission{{Name: "open", Resources: []string{"console"}, Policies: []string{"role"}}},
	})
	return err == nil && engine.Decide(ctx, pdp.Request{Identity: id, Resource: engine.Resources()[0]}).Granted
}

// grantFailure leaves out the provider's own words, which may quote a code or a token.
func grantFailure(err error) error {
	answer, ok := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case !ok:
		return providerDown(err)
	case answer.ErrorCode == "" || answer.Response.StatusCode >= http.StatusInternalServerError:
		return providerDown(errors.New(answer.Response.Status))
	}
	return refuse(http.StatusUnauthorized, "the provider refused the sign-in: %.40q", answer.ErrorCode)
}

func providerDown(err error) error {
	return refuse(http.StatusServiceUnavailable, "the provider does not answer: %v", err)
}

func nameOf(id *pdp.Identity) string {
	if id == nil {
		return ""
	}
	return cmp.Or(id.Username, id.Email, id.Subject, id.Client, "(unnamed)")
}
