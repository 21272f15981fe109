package login

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/pep-proxy/pep-proxy/internal/page"
	"github.com/pep-proxy/pep-proxy/internal/token"
)

// movedParameter marks a request that has been sent to public-url already.
const movedParameter = "moved"

func (x *exchange) begin() error {
	if mode := x.v.Header.Get("Sec-Fetch-Mode"); mode != "" && mode != "navigate" {
		// ingress-nginx sends every 401 here, a script's too.
		x.showUnauthorized()
		return nil
	}
	query := x.v.URL.Query()
	rd := cmp.Or(query.Get("rd"), "/")
	if _, ok := x.destination(rd); !ok {
		f := badRequest("The address to return to is not one of this site's.",
			fmt.Errorf("rd is %.100q, which is neither a local path nor under public-url or login.return-origins", rd))
		f.Link = x.signInLink("Sign in", "")
		return f
	}
	// The cookie must be set where the callback will look for it. The move is made
	// once only, since an ingress may never show us the public host.
	if x.v.at.host != x.v.home.host && !x.o.Config.Cookie.covers(x.v.at.host) && !query.Has(movedParameter) {
		x.redirect(withReturn(x.v.home.String()+loginPath, rd) + "&" + movedParameter)
		return nil
	}
	return x.sendToProvider(rd, false)
}

// sendToProvider keeps a cookie that the browser has, so that it ends neither a login nor another tab's sign-in.
func (x *exchange) sendToProvider(rd string, repeated bool) error {
	endpoints, err := x.o.Verifier.Endpoints(x.v.Context())
	if err != nil {
		return err
	}
	if endpoints.OAuth2.AuthURL == "" {
		return errors.New("the provider's discovery names no authorization_endpoint")
	}
	var owner secret
	if secrets := x.secrets(x.v); len(secrets) > 0 {
		owner = secrets[0]
	} else {
		owner = newSecret(pendingMark)
		x.setCookie(owner)
	}
	st := newState(owner, rd, repeated, x.o.now())
	options := []oauth2.AuthCodeOption{oidc.Nonce(st.nonce(owner)), oauth2.S256ChallengeOption(st.verifier(owner))}
	for name, value := range x.o.Config.Parameters {
		options = append(options, oauth2.SetAuthURLParam(name, value))
	}
	x.redirect(x.client(endpoints).AuthCodeURL(st.String(), options...))
	return nil
}

func (o *Options) client(endpoints *token.Endpoints) *oauth2.Config {
	return &oauth2.Config{ClientID: o.OIDC.ClientID, ClientSecret: o.OIDC.ClientSecret, Endpoint: endpoints.OAuth2}
}

func (x *exchange) client(endpoints *token.Endpoints) *oauth2.Config {
	c := x.o.client(endpoints)
	c.RedirectURL = x.v.home.String() + callbackPath
	if c.Scopes = x.o.Config.Scopes; !slices.Contains(c.Scopes, oidc.ScopeOpenID) {
		c.Scopes = append([]string{oidc.ScopeOpenID}, c.Scopes...)
	}
	return c
}

func (x *exchange) showUnauthorized() {
	x.w.Header().Set("WWW-Authenticate", "Bearer")
	x.show(page.Message{Status: http.StatusUnauthorized, Link: x.signInLink("Sign in", "")})
}
