package uma

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"
)

// keyIDPrefix marks the server's own tokens. Its length ends the start of their header
// on a whole group of base64.
const keyIDPrefix = "pep-uma-"

var ownHeaders = []string{headerStart("RS256"), headerStart("ES256"), headerStart("HS256")}

func headerStart(alg string) string {
	return base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"` + alg + `","kid":"` + keyIDPrefix))
}

// isOwn reports whether a token claims to be this server's. Such a token is never shown
// to the provider's verifier, and no other is taken for an RPT.
func isOwn(token string) bool {
	return slices.ContainsFunc(ownHeaders, func(start string) bool { return strings.HasPrefix(token, start) })
}

// A kind of token says which algorithm and secrets it has under a key.
type kind func(*key) (method jwt.SigningMethod, signs, verifies any)

func asRPT(k *key) (jwt.SigningMethod, any, any) { return k.method, k.private, k.private.Public() }

func asTicket(k *key) (jwt.SigningMethod, any, any) {
	return jwt.SigningMethodHS256, k.ticketSecret, k.ticketSecret
}

func asProtectionToken(k *key) (jwt.SigningMethod, any, any) {
	return jwt.SigningMethodHS256, k.protectionSecret, k.protectionSecret
}

func (s *Server) signer() (*key, error) { return s.keys.Load().signer(s.o.now()) }

func (k *key) sign(as kind, claims jwt.Claims) (string, error) {
	method, secret, _ := as(k)
	token := jwt.NewWithClaims(method, claims)
	token.Header["kid"] = k.id
	return token.SignedString(secret)
}

// parse checks a token's signature and expiry, fills claims, and returns the key that signed it.
func (s *Server) parse(as kind, raw string, claims jwt.Claims) (signer *key, err error) {
	if !isOwn(raw) {
		return nil, errors.New("this server did not issue the token")
	}
	_, err = jwt.ParseWithClaims(raw, claims, func(token *jwt.Token) (any, error) {
		id, _ := token.Header["kid"].(string)
		if signer = s.keys.Load().byID(id); signer == nil {
			return nil, errors.New("its key is not one of this app's")
		}
		method, _, secret := as(signer)
		if token.Method != method {
			return nil, errors.New("it is another kind of token")
		}
		return secret, nil
	}, jwt.WithExpirationRequired(), jwt.WithTimeFunc(s.o.now), jwt.WithStrictDecoding())
	return signer, err
}

// standardClaims returns the claims that every token of the server's has.
func (s *Server) standardClaims(lifetime time.Duration) standardClaims {
	now := s.o.now()
	return standardClaims{RegisteredClaims: jwt.RegisteredClaims{
		Issuer: s.issuer, ID: uuid.NewString(), IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(lifetime)),
	}}
}

type standardClaims struct {
	jwt.RegisteredClaims
	Client string `json:"azp,omitempty"`
}

// seal encrypts a value as JSON.
func seal[T any](k *key, value T) ([]byte, error) {
	plain, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	return k.cipher.Seal(nil, nil, plain, nil), nil //nolint:gosec // this cipher draws its own nonces
}

func unseal[T any](k *key, sealed []byte) (value T, err error) {
	plain, err := k.cipher.Open(nil, nil, sealed, nil)
	if err == nil {
		err = json.Unmarshal(plain, &value)
	}
	return value, err
}
