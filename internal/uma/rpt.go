package uma

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// An rpt is a verified requesting party token.
type rpt struct {
	// identity has the claims of the token that the RPT came from, apart from its expiry,
	// so that policies cannot tell the two apart.
	identity *pdp.Identity
	// service says that the app asked in its own name.
	service bool
	entries []entry
}

// An entry is what was granted on one resource, and under which circumstances.
type entry struct {
	wire.Entry
	under *circumstances
}

// rptClaims are the claims that the server writes over those of the caller's token.
type rptClaims struct {
	ID            string             `json:"jti"`
	Issuer        string             `json:"iss"`
	Audience      string             `json:"aud"`
	Type          string             `json:"typ"`
	IssuedAt      int64              `json:"iat"`
	NotBefore     int64              `json:"nbf"`
	Expires       int64              `json:"exp"`
	Authorization wire.Authorization `json:"authorization"`
	// Sealed is an rptSecrets.
	Sealed []byte `json:"pep"`
}

// replacedClaims are those of rptClaims that the identity gets back: all but exp.
var replacedClaims = []string{"jti", "iss", "aud", "typ", "iat", "nbf", "authorization", "pep"}

type rptSecrets struct {
	Service bool `json:"service,omitempty"`
	// Replaced holds the original values of replacedClaims.
	Replaced claimSet `json:"replaced,omitempty"`
	// Under gives, for each entry, its place in Circumstances.
	Under         []int            `json:"under"`
	Circumstances []*circumstances `json:"circumstances"`
}

// A claimSet is a token's claims by their exact names. A struct would also take
// "Authorization" or "EXP", which a provider may let users set.
type claimSet map[string]json.RawMessage

// A signedClaims lets the JWT library check a claimSet's expiry.
type signedClaims struct {
	jwt.RegisteredClaims
	set claimSet
}

func (c signedClaims) MarshalJSON() ([]byte, error) { return json.Marshal(c.set) }

func (c *signedClaims) UnmarshalJSON(data []byte) error {
	if err := json.Unmarshal(data, &c.set); err != nil {
		return err
	}
	return json.Unmarshal(c.set["exp"], &c.ExpiresAt)
}

// issueRPT signs an RPT that ends no later than the caller's token.
func (s *Server) issueRPT(who *pdp.Identity, entries []entry) (token string, lifetime time.Duration, err error) {
	k, err := s.signer()
	if err != nil {
		return "", 0, err
	}
	var claims claimSet
	if err := json.Unmarshal(who.Claims(), &claims); err != nil {
		return "", 0, err
	}
	standard := s.standardClaims(s.o.Config.RPTLifetime)
	issued, expires := standard.IssuedAt.Time, standard.ExpiresAt.Time
	if !who.Expires.IsZero() && who.Expires.Before(expires) {
		expires = who.Expires
	}
	if !expires.After(issued) {
		return "", 0, errInvalidBearer // the provider's verifier allows for clock skew
	}
	own := rptClaims{
		ID: standard.ID, Issuer: s.issuer, Audience: s.o.ClientID, Type: "Bearer",
		IssuedAt: issued.Unix(), Expires: expires.Unix(),
	}
	secrets := rptSecrets{Service: who == s.service, Replaced: maps.Clone(claims)}
	maps.DeleteFunc(secrets.Replaced, func(name string, _ json.RawMessage) bool { return !slices.Contains(replacedClaims, name) })
	for _, e := range entries {
		if !slices.Contains(secrets.Circumstances, e.under) {
			secrets.Circumstances = append(secrets.Circumstances, e.under)
		}
		secrets.Under = append(secrets.Under, slices.Index(secrets.Circumstances, e.under))
		own.Authorization.Permissions = append(own.Authorization.Permissions, e.Entry)
	}
	if own.Sealed, err = seal(k, secrets); err != nil {
		return "", 0, err
	}
	encoded, err := json.Marshal(own)
	if err != nil {
		return "", 0, err
	}
	if err := json.Unmarshal(encoded, &claims); err != nil {
		return "", 0, err
	}
	token, err = k.sign(asRPT, signedClaims{set: claims})
	return token, expires.Sub(issued), err
}

// verifyRPT remembers the tokens that it has checked, until they expire.
func (s *Server) verifyRPT(raw string) (*rpt, error) {
	digest := sha256.Sum256([]byte(raw))
	if known, ok := s.rpts.Get(digest); ok && s.o.now().Before(known.identity.Expires) {
		return known, nil
	}
	r, err := s.parseRPT(raw)
	if err == nil && len(raw) <= maxCachedRPTBytes {
		s.rpts.Add(digest, r)
	}
	return r, err
}

func (s *Server) parseRPT(raw string) (*rpt, error) {
	var signed signedClaims
	k, err := s.parse(asRPT, raw, &signed)
	if err != nil {
		return nil, err
	}
	claims := signed.set
	var authorization wire.Authorization
	var sealed []byte
	if err := errors.Join(json.Unmarshal(claims["authorization"], &authorization), json.Unmarshal(claims["pep"], &sealed)); err != nil {
		return nil, err
	}
	// Each app has its own cipher, so this also binds the token to the app.
	secrets, err := unseal[rptSecrets](k, sealed)
	if err != nil || len(secrets.Under) != len(authorization.Permissions) {
		return nil, errors.New("it is another app's")
	}
	r := &rpt{service: secrets.Service}
	for i, e := range authorization.Permissions {
		r.entries = append(r.entries, entry{e, secrets.Circumstances[secrets.Under[i]]})
	}
	for _, name := range replacedClaims {
		delete(claims, name)
	}
	maps.Copy(claims, secrets.Replaced)
	original, err := json.Marshal(claims)
	if err != nil {
		return nil, err
	}
	if r.identity, err = pdp.NewIdentity(original, s.o.Identity); err != nil {
		return nil, fmt.Errorf("its claims are unusable: %w", err)
	}
	return r, nil
}

// entryFor returns nil if the RPT says nothing of the resource.
func (r *rpt) entryFor(resourceID string) *entry {
	if i := slices.IndexFunc(r.entries, func(e entry) bool { return e.ResourceID == resourceID }); i >= 0 {
		return &r.entries[i]
	}
	return nil
}
