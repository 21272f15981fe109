package api

import (
	"cmp"
	"crypto/ecdsa"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"
)

// assertionLifetime is the longest that Keycloak accepts by default.
const assertionLifetime = time.Minute

// Credentials prove a client: by its secret, or by a JWT that it signs for each call.
type Credentials struct {
	ClientID string

	secret string
	method jwt.SigningMethod
	key    any
	keyID  string
}

// Secret sends the secret itself.
func Secret(clientID, secret string) Credentials {
	return Credentials{ClientID: clientID, secret: secret}
}

// SecretJWT signs with the secret. The algorithm defaults to HS256.
func SecretJWT(clientID, secret, algorithm string) (Credentials, error) {
	return signing(Credentials{ClientID: clientID, key: []byte(secret)}, cmp.Or(algorithm, "HS256"))
}

// PrivateKeyJWT signs with an RSA, EC or Ed25519 key. The algorithm defaults to the key's usual one.
func PrivateKeyJWT(clientID string, pem []byte, keyID, algorithm string) (Credentials, error) {
	key, usual, err := parseKey(pem)
	if err != nil {
		return Credentials{}, err
	}
	return signing(Credentials{ClientID: clientID, key: key, keyID: keyID}, cmp.Or(algorithm, usual))
}

func parseKey(pem []byte) (key any, algorithm string, err error) {
	// Tools put a certificate or EC parameters before the key, and the parsers read only the first block.
	for block := range strings.SplitSeq(string(pem), "-----BEGIN ") {
		data := []byte("-----BEGIN " + block)
		if key, err := jwt.ParseRSAPrivateKeyFromPEM(data); err == nil {
			return key, "RS256", nil
		}
		if key, err := jwt.ParseECPrivateKeyFromPEM(data); err == nil {
			return key, curveAlgorithm(key), nil
		}
		if key, err := jwt.ParseEdPrivateKeyFromPEM(data); err == nil {
			return key, "EdDSA", nil
		}
	}
	return nil, "", errors.New("holds no unencrypted RSA, EC or Ed25519 private key in PEM form")
}

func curveAlgorithm(key *ecdsa.PrivateKey) string {
	switch key.Params().BitSize {
	case 384:
		return "ES384"
	case 521:
		return "ES512"
	}
	return "ES256"
}

func signing(c Credentials, algorithm string) (Credentials, error) {
	if c.method = jwt.GetSigningMethod(algorithm); c.method == nil {
		return c, fmt.Errorf("there is no algorithm %q", algorithm)
	}
	if _, err := c.assertion(""); err != nil {
		return c, fmt.Errorf("cannot sign with %s: %w", algorithm, err)
	}
	return c, nil
}

// assertion returns the form fields that carry a new JWT, and none for a plain secret.
func (c Credentials) assertion(issuer string) (url.Values, error) {
	if c.method == nil {
		return nil, nil
	}
	now := time.Now()
	token := jwt.NewWithClaims(c.method, jwt.MapClaims{
		"iss": c.ClientID, "sub": c.ClientID, "aud": issuer, "jti": uuid.NewString(),
		"iat": now.Unix(), "exp": now.Add(assertionLifetime).Unix(),
	})
	if c.keyID != "" {
		token.Header["kid"] = c.keyID
	}
	signed, err := token.SignedString(c.key)
	return url.Values{
		"client_assertion_type": {"urn:ietf:params:oauth:client-assertion-type:jwt-bearer"},
		"client_assertion":      {signed},
	}, err
}
