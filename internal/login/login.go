// Package login signs people in with a browser, by OpenID Connect's code flow.
//
// A browser holds one cookie with a random secret. The secret names a row of the
// store and is the key to the tokens in it, so the store alone reveals none, and
// there is no key to configure. While a sign-in is under way the cookie's secret
// vouches for the state parameter, so nothing is stored for a stranger.
//
// The cookie is set only on the package's own endpoints, never on the way to the
// app, since an ingress may not pass that on.
package login

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/page"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/internal/token"
)

const (
	loginPath       = "/.pep/login"
	callbackPath    = "/.pep/callback"
	logoutPath      = "/.pep/logout"
	backchannelPath = "/.pep/backchannel-logout"
	mePath          = "/.pep/me"
)

// Options are what one app's logins are made of.
type Options struct {
	Config Config
	// OIDC is what Verifier was made from.
	OIDC     token.Config
	Verifier *token.Verifier
	Store    *store.Store
	// PublicURL is where people sign in. Without it, each request's own origin is.
	PublicURL string
	Log       *slog.Logger

	// now is time.Now, except in tests.
	now func() time.Time
}

// A Service holds the logins of one app. It is safe for concurrent use.
type Service struct {
	o          Options
	cookieName string
	// public is zero without a PublicURL.
	public           origin
	trusted, returns origins
	sessions         *sessions
}

var _ enforcer.Login = (*Service)(nil)

// New follows the store, and sweeps it, until Close.
func New(ctx context.Context, o Options) (*Service, error) {
	if o.now == nil {
		o.now = time.Now
	}
	s := &Service{o: o, cookieName: o.Config.CookieName(o.PublicURL)}
	var ok bool
	if s.public, ok = originOf(o.PublicURL); !ok && o.PublicURL != "" {
		return nil, errors.New("login: public-url must be an origin in ASCII, such as https://photos.example.com")
	}
	var err error
	if s.trusted, err = parseOrigins(o.Config.TrustedOrigins); err != nil {
		return nil, err
	}
	if s.returns, err = parseOrigins(o.Config.ReturnOrigins); err != nil {
		return nil, err
	}
	if s.sessions, err = startSessions(ctx, &s.o); err != nil {
		return nil, err
	}
	return s, nil
}

// Close waits for refreshes under way, whose new tokens would else be lost.
func (s *Service) Close() { s.sessions.close() }

// Ready says why logins cannot be checked now. It waits only while the store is late, and not long.
func (s *Service) Ready() error {
	ctx, cancel := context.WithTimeout(context.Background(), store.MaxLag/2)
	defer cancel()
	return s.sessions.feed.Fresh(ctx)
}

// A visit is a request, and the origin at which the browser sent it.
type visit struct {
	*http.Request
	// at is zero if the Host header is not one that a browser sends.
	at origin
	// home is where the person signs in.
	home origin
}

func (s *Service) visit(r *http.Request, secure bool) visit {
	scheme := "http://"
	if secure || s.public.scheme == "https" {
		scheme = "https://"
	}
	v := visit{Request: r, home: s.public}
	if v.at, _ = originOf(scheme + r.Host); s.o.PublicURL == "" {
		v.home = v.at
	}
	return v
}

// Identify implements enforcer.Login.
func (s *Service) Identify(ctx context.Context, r enforcer.Request) (enforcer.Caller, error) {
	if len(r.HTTP.Header["Cookie"]) == 0 {
		return enforcer.Caller{}, nil
	}
	v := s.visit(r.HTTP, r.Secure)
	caller, err := s.caller(ctx, v)
	if caller.Identity != nil && changesState(r.HTTP) && !s.isOwn(v, s.trusted) {
		return enforcer.Caller{}, crossOrigin(v)
	}
	return caller, err
}

func (s *Service) caller(ctx context.Context, v visit) (enforcer.Caller, error) {
	for _, secret := range s.secrets(v) {
		if !secret.isLogin() {
			continue
		}
		if caller, err := s.sessions.caller(ctx, s.handle(v, secret)); err != nil || caller.Identity != nil {
			return caller, err
		}
	}
	return enforcer.Caller{}, nil
}

// SignInURL implements enforcer.Login.
func (s *Service) SignInURL(r enforcer.Request, target string) string {
	return s.link(s.visit(r.HTTP, r.Secure), loginPath, target)
}

// SwitchUserURL returns a link that signs out, also at the provider, and then opens target.
func (s *Service) SwitchUserURL(r enforcer.Request, target string) string {
	return s.link(s.visit(r.HTTP, r.Secure), logoutPath, target)
}

// link leads back to the request's own origin only if the cookie will be sent there.
func (s *Service) link(v visit, path, target string) string {
	switch {
	case v.home == origin{}:
		return path
	case !isLocalPath(target):
		// Such as "//a", which an ingress may forward as it was sent.
		target = v.home.String() + target
	case v.at != v.home && s.returns.contains(v.at) && (v.at.host == v.home.host || s.o.Config.Cookie.covers(v.at.host)):
		target = v.at.String() + target
	}
	return withReturn(v.home.String()+path, target)
}

func withReturn(address, rd string) string {
	if rd == "" {
		return address
	}
	return address + "?rd=" + url.QueryEscape(rd)
}

// A Site is what the endpoints take from the app that they are part of.
type Site struct {
	Pages page.Templates
	// Client tells whether a request reached the edge over https.
	Client func(*http.Request) (addr netip.Addr, secure bool, err error)
}

// Register adds the endpoints under /.pep/ to mux.
func (s *Service) Register(mux *http.ServeMux, site Site) {
	const get, post = http.MethodGet, http.MethodPost
	mux.Handle(loginPath, s.endpoint(site, (*exchange).begin, get))
	mux.Handle(callbackPath, s.endpoint(site, (*exchange).callback, get))
	mux.Handle(logoutPath, s.endpoint(site, (*exchange).logout, get, post))
	mux.Handle(backchannelPath, s.endpoint(site, (*exchange).backchannelLogout, post))
	mux.Handle(mePath, s.endpoint(site, (*exchange).me, get))
}
