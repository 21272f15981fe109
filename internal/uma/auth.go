package uma

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const protectionRole = "uma_protection"

var errInvalidBearer = refuse(http.StatusBadRequest, "invalid_grant", "Invalid bearer token")

// serviceClaims describe the app as Keycloak describes a service account.
type serviceClaims struct {
	standardClaims
	ClientID       string               `json:"client_id"`
	Username       string               `json:"preferred_username"`
	Scope          string               `json:"scope"`
	ResourceAccess map[string]roleClaim `json:"resource_access"`
}

type roleClaim struct {
	Roles []string `json:"roles"`
}

func (s *Server) serviceClaims() serviceClaims {
	id := s.o.ClientID
	claims := serviceClaims{
		ClientID: id, Username: "service-account-" + id, Scope: protectionRole,
		ResourceAccess: map[string]roleClaim{id: {[]string{protectionRole}}},
	}
	claims.Subject, claims.Client = cmp.Or(s.o.Engine.Model().ServerID, id), id
	return claims
}

// issueProtectionToken serves the client_credentials grant.
func (s *Server) issueProtectionToken(c *call, form url.Values) error {
	if err := s.authenticateClient(c, form); err != nil {
		return err
	}
	k, err := s.signer()
	if err != nil {
		return err
	}
	claims, standard := s.serviceClaims(), s.standardClaims(s.o.Config.RPTLifetime)
	standard.Subject, standard.Client = claims.Subject, claims.Client
	claims.standardClaims = standard
	token, err := k.sign(asProtectionToken, claims)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, struct {
		wire.RPTResponse
		Scope string `json:"scope"`
	}{wire.RPTResponse{AccessToken: token, TokenType: "Bearer", ExpiresIn: int(s.o.Config.RPTLifetime.Seconds())}, protectionRole})
}

func (s *Server) isProtectionToken(token string) bool {
	_, err := s.parse(asProtectionToken, token, new(serviceClaims))
	return err == nil
}

// authenticateClient accepts the app's own client id and secret, in the header or the form.
func (s *Server) authenticateClient(c *call, form url.Values) error {
	id, secret, basic := c.BasicAuth()
	if !basic {
		id, secret = form.Get("client_id"), form.Get("client_secret")
	}
	// RFC 6749 has both form-encoded in the header, which many clients do not do.
	matches := func(given, want string) bool {
		decoded, err := url.QueryUnescape(given)
		return equalSecrets(given, want) || basic && err == nil && equalSecrets(decoded, want)
	}
	code := "invalid_client"
	if matches(id, s.o.ClientID) {
		if s.o.ClientSecret != "" && matches(secret, s.o.ClientSecret) {
			return nil
		}
		code = "unauthorized_client"
	}
	if basic {
		c.w.Header().Set("WWW-Authenticate", `Basic realm="`+s.realm+`"`)
	}
	return refuse(http.StatusUnauthorized, code, "Invalid client or Invalid client credentials")
}

func equalSecrets(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

// bearer returns the request's bearer token, or "".
func (c *call) bearer() string {
	scheme, token, _ := strings.Cut(c.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// identify returns the user behind a token, or nil for the app's protection token.
// It refuses a bad token with the given error.
func (s *Server) identify(c *call, token string, refusal error) (*pdp.Identity, error) {
	if token == "" {
		return nil, refusal
	}
	if s.isProtectionToken(token) {
		return nil, nil
	}
	user, err := s.Verify(c.Context(), token)
	if errors.Is(err, enforcer.ErrInvalidToken) {
		s.o.Log.Debug("a UMA call came with a bad token", "endpoint", c.Pattern, "error", err)
		return nil, refusal
	}
	return user, err
}

// An admission says which users may call a part of the Protection API. The app always may.
type admission bool

const (
	anyUser  admission = false
	withRole admission = true
)

// protect lets only the app and its users reach the endpoints, each of which decides whose things they may touch.
func (s *Server) protect(admit admission, methods map[string]endpoint) map[string]endpoint {
	badToken := refuse(http.StatusForbidden, "invalid_bearer_token", "Could not obtain bearer access_token from request.")
	protected := map[string]endpoint{}
	for method, serve := range methods {
		protected[method] = func(c *call) (err error) {
			if c.user, err = s.identify(c, c.bearer(), badToken); err != nil {
				return err
			}
			switch {
			case c.user == nil:
			case !isSubject(c.user.Subject):
				return refuse(http.StatusForbidden, "invalid_bearer_token", "The token has no usable sub claim.")
			case c.user.Client != s.o.ClientID:
				return refuse(http.StatusForbidden, "invalid_clientId", "The token was not issued to the client [%s].", s.o.ClientID)
			case admit == withRole && !slices.Contains(c.user.Roles, s.o.ClientID+"/"+protectionRole):
				return refuse(http.StatusForbidden, "invalid_scope", "Requires uma_protection scope.")
			}
			if c.index, err = s.current(c.Context()); err != nil {
				return err
			}
			return serve(c)
		}
	}
	return protected
}
