package token

import (
	"context"
	"encoding/base64"
	"errors"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

var errTooLong = invalid("it is longer than %d KiB", MaxSize>>10)

// A signed is a JWT of any kind whose signature, issuer and times are good.
type signed struct {
	typ, algorithm string
	claims         claims
	payload        []byte
	until          time.Time
	// epoch is that of the keys that verified it.
	epoch uint64
}

// looksSigned tells a JWT from an opaque token. Whatever looks like one must carry our provider's signature.
func looksSigned(raw string) bool {
	return strings.HasPrefix(raw, "ey") && strings.Count(raw, ".") == 2
}

// parse checks the signature last, so that only a plausible token can make us ask for keys.
func (v *Verifier) parse(ctx context.Context, raw string, from source) (*signed, error) {
	if len(raw) > MaxSize {
		return nil, errTooLong
	}
	t := &signed{claims: make(claims, 32)}
	// Strict decoding leaves a token one spelling.
	parser := jwt.NewParser(jwt.WithStrictDecoding(), jwt.WithoutClaimsValidation())
	var refusal error
	verify := func(fresh bool) (*jwt.Token, error) {
		return parser.ParseWithClaims(raw, &t.claims, func(token *jwt.Token) (any, error) {
			var keys jwt.VerificationKeySet
			if refusal = v.checkUnsigned(token, t); refusal == nil {
				keys, t.epoch, refusal = v.provider.keysFor(ctx, token, from, fresh)
			}
			return keys, refusal
		})
	}
	token, err := verify(false)
	if errors.Is(err, jwt.ErrTokenSignatureInvalid) && keyID(token) == "" {
		// Without a kid, only a failure can tell of a new key.
		_, err = verify(true)
	}
	switch {
	case refusal != nil:
		return nil, refusal
	case errors.Is(err, jwt.ErrTokenSignatureInvalid):
		return nil, invalid("its signature is wrong")
	case errors.Is(err, jwt.ErrTokenUnverifiable):
		return nil, invalid("its header names no known algorithm")
	case err != nil && looksSigned(raw):
		return nil, invalid("it is a damaged JWT")
	case err != nil:
		return nil, invalid("it is not a signed JWT; if the provider issues opaque tokens, switch on oidc.introspection")
	}
	t.payload, err = base64.RawURLEncoding.DecodeString(raw[strings.IndexByte(raw, '.')+1 : strings.LastIndexByte(raw, '.')])
	return t, err
}

// checkUnsigned checks what needs no key.
func (v *Verifier) checkUnsigned(token *jwt.Token, t *signed) (err error) {
	if t.algorithm = token.Method.Alg(); keyKind(t.algorithm) == "" {
		return invalid("it is signed with %s, as no access token may be (Keycloak's refresh tokens are HS512); "+
			"the client must send an access token signed with RSA, ECDSA or EdDSA", t.algorithm)
	}
	if _, ok := token.Header["crit"]; ok {
		return invalid("its header has critical extensions")
	}
	if typ, ok := token.Header["typ"]; ok {
		if t.typ, ok = typ.(string); !ok {
			return invalid("its header's typ is not a string")
		}
	}
	if err := v.cfg.checkIssuer(t.claims); err != nil {
		return err
	}
	if t.until, err = t.claims.checkTimes(time.Now(), v.cfg.Leeway); err == nil && t.until.IsZero() {
		return invalid("it has no exp claim, so it would never expire")
	}
	return err
}

func (cfg *Config) checkIssuer(c claims) error {
	if issuer := c.text("iss"); issuer != cfg.Issuer {
		return invalid("its issuer is %.200q, and oidc.issuer is %q; the client must get its token at that very address", issuer, cfg.Issuer)
	}
	return nil
}

func keyID(token *jwt.Token) string {
	id, _ := token.Header["kid"].(string)
	return id
}
