package login

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/page"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/internal/token"
)

// maxLogoutURL leaves room for the other headers in the 4 KiB that nginx takes from us.
const maxLogoutURL = 3500

func (x *exchange) logout() error {
	rd := x.v.URL.Query().Get("rd")
	if _, ok := x.destination(rd); !ok {
		// A bad address must not keep anyone signed in.
		rd = ""
	}
	if !x.isOwn(x.v, slices.Concat(x.trusted, x.returns)) || x.v.Header.Get("Sec-Purpose") != "" {
		return x.confirmLogout(rd)
	}
	var ended tokens
	for _, secret := range x.secrets(x.v) {
		if !secret.isLogin() {
			continue
		}
		t, err := x.endLogin(x.handle(x.v, secret))
		if err != nil {
			return fmt.Errorf("ending the login: %w", err)
		}
		ended = cmp.Or(ended, t)
	}
	x.setCookie("")
	if ended.Refresh != "" {
		// A script's request, or a person who leaves, never reaches the provider's page.
		if err := x.o.Verifier.Revoke(x.v.Context(), ended.Refresh); err != nil {
			x.o.Log.Warn("cannot revoke the refresh token of a login that has ended", "error", err)
		}
	}
	return x.endAtProvider(ended.ID, rd)
}

// confirmLogout answers another site, or a browser that only fetches ahead.
func (x *exchange) confirmLogout(rd string) error {
	m := page.Message{
		Status: http.StatusOK, Title: "Sign out?", Detail: "A link from elsewhere has led you here.",
		Link: page.Link{Text: "Sign out", URL: withReturn(logoutPath, rd)},
	}
	// After an error the browser asks again when the link is followed.
	if x.v.Method == http.MethodPost || x.v.Header.Get("Sec-Purpose") != "" {
		m.Status = http.StatusForbidden
	}
	x.show(m)
	return nil
}

// endLogin also ends the other apps' logins from the same session at the provider, which is about to end.
func (x *exchange) endLogin(h handle) (tokens, error) {
	ctx := x.v.Context()
	row, err := x.o.Store.Login(ctx, h.id)
	if errors.Is(err, store.ErrNotFound) {
		return tokens{}, nil
	}
	if err != nil {
		return tokens{}, err
	}
	if row.Session == "" {
		err = x.sessions.end(ctx, h)
	} else {
		err = x.sessions.endAll(ctx, "", row.Session, time.Time{})
	}
	if err != nil {
		return tokens{}, err
	}
	t, _ := h.open(row.Sealed) // A damaged login has ended just as well.
	x.o.Log.Info("signed out", "subject", t.Subject)
	return t, nil
}

func (x *exchange) endAtProvider(idToken, rd string) error {
	endpoints, err := x.o.Verifier.Endpoints(x.v.Context())
	if err != nil {
		return &failure{page.Message{
			Status: http.StatusServiceUnavailable, Title: "You are signed out of this site only",
			Detail: "The sign-in service cannot be reached, so it may still know you.",
			Link:   page.Link{Text: "Try again", URL: withReturn(logoutPath, rd)},
		}, err}
	}
	address, err := url.Parse(endpoints.EndSession)
	if err != nil {
		return badGateway(fmt.Errorf("the provider's end_session_endpoint: %w", err))
	}
	if endpoints.EndSession == "" {
		x.showSignedOut(rd)
		return nil
	}
	query := address.Query()
	maps.Copy(query, url.Values{
		"client_id": {x.o.OIDC.ClientID}, "post_logout_redirect_uri": {x.v.home.String() + callbackPath}, "state": {logoutState(rd)},
	})
	// Without the hint, the provider asks the person first.
	if idToken != "" && len(endpoints.EndSession)+len(query.Encode())+len(idToken) < maxLogoutURL {
		query.Set("id_token_hint", idToken)
	}
	address.RawQuery = query.Encode()
	x.redirect(address.String())
	return nil
}

func (x *exchange) returnFromLogout(rd string) error {
	caller, err := x.caller(x.v.Context(), x.v)
	if err != nil {
		return err
	}
	if caller.Identity != nil {
		// Anyone can make this link, so it must not tell a signed-in person otherwise.
		rd = cmp.Or(rd, "/")
		if _, ok := x.destination(rd); !ok {
			rd = "/"
		}
	}
	x.showSignedOut(rd)
	return nil
}

func (x *exchange) showSignedOut(rd string) {
	after := x.o.Config.AfterLogout
	switch destination, ok := x.destination(rd); {
	case ok:
		x.redirect(destination)
	case isLocalPath(after):
		x.redirect(x.v.home.String() + after)
	case after != "":
		x.redirect(after)
	default:
		x.show(page.Message{
			Status: http.StatusOK, Title: "You are signed out", Detail: "You can close this tab.",
			Link: x.signInLink("Sign in again", ""),
		})
	}
}

func (x *exchange) backchannelLogout() error {
	ctx := x.v.Context()
	x.v.Body = http.MaxBytesReader(x.w, x.v.Body, 2*token.MaxSize)
	if err := x.v.ParseForm(); err != nil {
		return badRequest("The form cannot be read.", err)
	}
	logout, err := x.o.Verifier.VerifyLogout(ctx, x.v.PostForm.Get("logout_token"))
	if errors.Is(err, token.ErrInvalid) {
		return badRequest("The logout token is not valid.", err)
	}
	if err != nil {
		return err
	}
	// A token that is sent again must not end the logins that were made since. iat is cut to whole seconds.
	madeBy := logout.IssuedAt.Add(time.Second + x.o.OIDC.Leeway)
	if logout.IssuedAt.IsZero() {
		return badRequest("The logout token is not valid.", errors.New("the logout token has no iat"))
	}
	subject, session := x.providerNames(logout.Subject, logout.SessionID)
	if err := x.sessions.endAll(ctx, subject, session, madeBy); err != nil {
		return fmt.Errorf("ending logins: %w", err)
	}
	x.o.Log.Info("signed out by the provider", "subject", logout.Subject)
	return nil
}
