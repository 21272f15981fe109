package login

import (
	"cmp"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"net/http"
	"strings"
)

// A secret is the cookie's value: a mark, and 256 random bits.
type secret string

const (
	// loginMark begins the secret of a login, and pendingMark one that only vouches for sign-ins under way.
	loginMark   = "L"
	pendingMark = "P"
	secretSize  = 1 + 43
	// maxCookies bounds the look-ups for one request. A browser has two when cookie.domain has changed.
	maxCookies = 3
)

func newSecret(mark string) secret {
	return secret(mark + base64.RawURLEncoding.EncodeToString(random(32)))
}

func random(n int) []byte {
	b := make([]byte, n)
	rand.Read(b)
	return b
}

func (s secret) isLogin() bool { return strings.HasPrefix(string(s), loginMark) }

// derive returns 32 bytes that tell nothing of s, nor of what is derived for another purpose.
func (s secret) derive(purpose string, salt []byte) []byte {
	key, err := hkdf.Key(sha256.New, []byte(s), salt, "pep-proxy "+purpose, 32)
	if err != nil {
		panic(err) // Only other lengths can fail.
	}
	return key
}

// secrets returns the well-formed values of our cookie.
func (s *Service) secrets(v visit) []secret {
	var found []secret
	for _, c := range v.CookiesNamed(s.cookieName) {
		if len(c.Value) == secretSize && len(found) < maxCookies {
			found = append(found, secret(c.Value))
		}
	}
	return found
}

// setCookie removes the cookie if value is empty.
func (x *exchange) setCookie(value secret) {
	cfg := x.o.Config.Cookie
	c := &http.Cookie{ //nolint:gosec // Secure wherever the site is
		Name: x.cookieName, Value: string(value), Path: "/", Domain: cfg.domain(),
		HttpOnly: true, Secure: x.v.home.scheme == "https", SameSite: http.SameSiteLaxMode,
	}
	if cfg.SameSite == "none" {
		c.SameSite = http.SameSiteNoneMode
	}
	if value == "" {
		c.MaxAge = -1
	}
	http.SetCookie(x.w, c)
}

// A handle finds a login in the store, and opens it.
type handle struct {
	id     string
	secret secret
}

// handle ties a login to its client and to the hosts that its cookie is sent
// to, so that another app in the same store never takes it for its own.
func (s *Service) handle(v visit, secret secret) handle {
	reach := cmp.Or(s.o.Config.Cookie.domain(), v.home.host)
	return handle{s.name("login", s.o.Config.ClaimsFrom, reach, string(secret)), secret}
}

// name is how the store knows something of our client's. Only the last part may hold any byte.
func (s *Service) name(parts ...string) string {
	text := make([]byte, 0, 256)
	text = append(append(append(text, s.o.OIDC.Issuer...), 0), s.o.OIDC.ClientID...)
	for _, part := range parts {
		text = append(append(text, 0), part...)
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

// providerNames returns the store's names for a sub and a sid. An empty one stays empty.
func (s *Service) providerNames(sub, sid string) (subject, session string) {
	if sub != "" {
		subject = s.name("subject", sub)
	}
	if sid != "" {
		session = s.name("session", sid)
	}
	return subject, session
}
