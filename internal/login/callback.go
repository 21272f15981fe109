package login

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"golang.org/x/oauth2"

	"github.com/pep-proxy/pep-proxy/internal/page"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/internal/token"
)

// maxSignIn is how long a state holds.
const maxSignIn = time.Hour

// callback also ends a logout, so that there is one address to register at the provider.
func (x *exchange) callback() error {
	query := x.v.URL.Query()
	if rd, ok := parseLogoutState(query.Get("state")); ok {
		return x.returnFromLogout(rd)
	}
	st, ok := parseState(query.Get("state"))
	rd := unpack(st.packed)
	destination, allowed := x.destination(rd)
	if !ok || !allowed {
		return x.signInFailure(damagedState(), "")
	}
	if err := x.finish(query, st, rd, destination); err != nil {
		return x.signInFailure(asFailure(err), rd)
	}
	return nil
}

func (x *exchange) signInFailure(f *failure, rd string) error {
	f.Title, f.Link = "Signing in did not work", x.signInLink("Try again", rd)
	return f
}

func damagedState() *failure {
	return badRequest("The link that led here is damaged.", errors.New("the state is not one that the proxy made"))
}

func (x *exchange) finish(query url.Values, st state, rd, destination string) error {
	secrets := x.secrets(x.v)
	i := slices.IndexFunc(secrets, st.belongsTo)
	if i >= 0 && !st.isIntact(secrets[i]) {
		return damagedState()
	}
	// The error is Keycloak's word for a sign-in page that was left open while another tab went on.
	if i < 0 || x.o.now().Sub(st.began()) > maxSignIn || query.Get("error_description") == "authentication_expired" {
		return x.overtaken(st, rd, destination)
	}
	owner := secrets[i]
	received, err := x.redeem(query, st.verifier(owner))
	if err != nil {
		return err
	}
	if err := x.establish(received, st.nonce(owner)); errors.Is(err, token.ErrInvalid) {
		return badGateway(err)
	} else if err != nil {
		return err
	}
	if owner.isLogin() {
		// The new cookie is set, so the old login is out of reach even if it lingers until the sweep.
		_ = x.sessions.end(x.v.Context(), x.handle(x.v, owner))
	}
	x.redirect(destination)
	return nil
}

// overtaken deals with a sign-in whose cookie has been replaced, or whose time
// is up. Its code is never used, since someone else may have planted it.
func (x *exchange) overtaken(st state, rd, destination string) error {
	caller, err := x.caller(x.v.Context(), x.v)
	switch {
	case err != nil:
		return err
	case caller.Identity != nil:
		x.redirect(destination)
		return nil
	case len(x.secrets(x.v)) > 0 && !st.head.Repeated:
		// The provider knows the person by now, so they will not notice.
		return x.sendToProvider(rd, true)
	}
	return badRequest("It was begun in another browser or too long ago, or this browser does not keep cookies.",
		errors.New("the browser does not bring the cookie of this sign-in; if that is so for everyone, check public-url"))
}

func badGateway(cause error) *failure {
	return &failure{page.Message{Status: http.StatusBadGateway, Detail: "This site and its sign-in service do not agree. Please tell the site's administrator."}, cause}
}

// redeem turns the provider's answer into tokens.
func (x *exchange) redeem(query url.Values, verifier string) (tokens, error) {
	ctx, cancel := context.WithTimeout(x.v.Context(), x.o.grantTimeout())
	defer cancel()
	endpoints, err := x.o.Verifier.Endpoints(ctx)
	if err != nil {
		return tokens{}, err
	}
	if query.Has("error") {
		cause := fmt.Errorf("the provider answers %.80q: %.200q", query.Get("error"), query.Get("error_description"))
		if query.Get("error") == "access_denied" {
			return tokens{}, &failure{page.Message{Status: http.StatusForbidden, Detail: "It was cancelled, or the sign-in service refused it."}, cause}
		}
		return tokens{}, badGateway(cause)
	}
	if issuer := query.Get("iss"); issuer != x.o.OIDC.Issuer && (query.Has("iss") || endpoints.NamesItself) {
		return tokens{}, badRequest("The answer is not from this site's sign-in service.", fmt.Errorf("the answer's iss is %.200q, not oidc.issuer", issuer))
	}
	answer, err := x.client(endpoints).Exchange(x.o.Verifier.OAuth2Context(ctx), query.Get("code"), oauth2.VerifierOption(verifier))
	if err == nil {
		return tokens{}.updated(answer, x.o.now()), nil
	}
	switch err = describeGrantError(err); {
	case errors.Is(err, errRefused):
		return tokens{}, badRequest("It took too long, or its link has been used before.", err)
	case errors.Is(err, errClient):
		return tokens{}, badGateway(err)
	}
	return tokens{}, err
}

// establish stores a login under a new secret, so that no secret known before the sign-in opens it.
func (x *exchange) establish(received tokens, nonce string) error {
	ctx := x.v.Context()
	if received.ID == "" {
		return badGateway(errors.New("the provider sent no ID token"))
	}
	id, err := x.o.Verifier.VerifyID(ctx, received.ID)
	if err != nil {
		return fmt.Errorf("ID token: %w", err)
	}
	var more struct {
		Session string `json:"sid"`
	}
	if id.Nonce != nonce || id.Claims(&more) != nil {
		return badGateway(errors.New("the ID token has another nonce than was asked for, or a sid that is no string"))
	}
	identity, err := x.o.identify(ctx, received)
	if err != nil {
		return fmt.Errorf("%s (see login.claims-from): %w", x.o.Config.ClaimsFrom, err)
	}
	received.Subject = identity.Subject
	h, now := x.handle(x.v, newSecret(loginMark)), x.o.now()
	row := store.Login{ID: h.id, Created: now, Seen: now}
	row.Expires = x.o.Config.ends(row)
	row.Subject, row.Session = x.providerNames(id.Subject, more.Session)
	if row.Sealed, err = h.seal(received); err != nil {
		return err
	}
	if err := x.o.Store.CreateLogin(ctx, row); err != nil {
		return fmt.Errorf("storing the login: %w", err)
	}
	x.setCookie(h.secret)
	x.o.Log.Info("signed in", "subject", identity.Subject, "user", identity.Username)
	return nil
}
