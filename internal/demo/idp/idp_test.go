package idp_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp/idptest"
	"github.com/pep-proxy/pep-proxy/internal/token"
)

// The code flow and logout are tested through package login.

func TestGrants(t *testing.T) {
	ctx, told := t.Context(), make(chan string, 1)
	app := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { told <- r.PostFormValue("logout_token") }))
	defer app.Close()
	p := idptest.Start(t, idp.Options{Clients: []idp.Client{
		{ID: idp.ClientID, Secret: idp.ClientSecret, Roles: []string{"robot"}, BackchannelLogoutURL: app.URL},
	}})
	v := idptest.Verifier(t, p.Config())
	client := oauth2.Config{ClientID: idp.ClientID, ClientSecret: idp.ClientSecret, Endpoint: oauth2.Endpoint{TokenURL: p.URL(idp.Token)}}
	hasRoles := func(roles ...string) func(*oauth2.Token, error) *oauth2.Token {
		return func(got *oauth2.Token, err error) *oauth2.Token {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
			if who, err := v.Verify(ctx, got.AccessToken); err != nil || !slices.Equal(who.Roles, roles) {
				t.Fatalf("got %+v, %v; want the roles %q", who, err, roles)
			}
			return got
		}
	}
	refresh := func(old *oauth2.Token) (*oauth2.Token, error) {
		return client.TokenSource(ctx, &oauth2.Token{RefreshToken: old.RefreshToken}).Token()
	}
	refused := func(_ *oauth2.Token, err error) {
		t.Helper()
		if e, ok := errors.AsType[*oauth2.RetrieveError](err); !ok || e.ErrorCode != "invalid_grant" {
			t.Errorf("got %v, want invalid_grant", err)
		}
	}

	hasRoles("robot")((&clientcredentials.Config{ClientID: idp.ClientID, ClientSecret: idp.ClientSecret, TokenURL: p.URL(idp.Token)}).Token(ctx))
	refused(client.PasswordCredentialsToken(ctx, "carol", "wrong"))
	first := hasRoles("user", "admin")(client.PasswordCredentialsToken(ctx, "carol", "carol"))
	second := hasRoles("user", "admin")(refresh(first))
	refused(refresh(first))

	if err := p.SignOut(ctx, "carol"); err != nil {
		t.Fatal(err)
	}
	if logout, err := v.VerifyLogout(ctx, <-told); err != nil || logout.Subject != idp.Subject("carol") {
		t.Errorf("got %+v, %v", logout, err)
	}
	refused(refresh(second))
	cfg := p.Config()
	cfg.Introspection = &token.Introspection{Always: true, FailureRate: 1}
	if _, err := idptest.Verifier(t, cfg).Verify(ctx, second.AccessToken); !errors.Is(err, token.ErrInvalid) {
		t.Errorf("introspection after a logout: %v", err)
	}
}

func TestUnlistedRedirectIsRefused(t *testing.T) {
	p := idptest.Start(t, idp.Options{})
	client := oauth2.Config{ClientID: idp.ClientID, RedirectURL: "https://elsewhere.example/", Endpoint: oauth2.Endpoint{AuthURL: p.URL(idp.Authorization)}}
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, client.AuthCodeURL("s"), http.NoBody)
	if err != nil {
		t.Fatal(err)
	}
	resp, err := http.DefaultTransport.RoundTrip(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusBadRequest {
		t.Errorf("got %s", resp.Status)
	}
}
