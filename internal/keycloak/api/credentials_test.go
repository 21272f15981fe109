package api

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"testing"

	"github.com/golang-jwt/jwt/v5"
)

func TestPrivateKeyJWT(t *testing.T) {
	rsaKey, _ := rsa.GenerateKey(rand.Reader, 2048)
	ecKey, _ := ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	_, edKey, _ := ed25519.GenerateKey(rand.Reader)
	for algorithm, key := range map[string]crypto.Signer{"RS256": rsaKey, "ES384": ecKey, "EdDSA": edKey} {
		der, err := x509.MarshalPKCS8PrivateKey(key)
		if err != nil {
			t.Fatal(err)
		}
		file := append([]byte("Bag Attributes\n"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: []byte("first")})...)
		file = append(file, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})...)
		c, err := PrivateKeyJWT("shop", file, "key-1", "")
		if err != nil {
			t.Fatal(err)
		}
		form, err := c.assertion(issuer)
		if err != nil {
			t.Fatal(err)
		}
		token, err := jwt.Parse(form.Get("client_assertion"), func(*jwt.Token) (any, error) { return key.Public(), nil },
			jwt.WithValidMethods([]string{algorithm}), jwt.WithAudience(issuer), jwt.WithIssuer("shop"), jwt.WithSubject("shop"), jwt.WithExpirationRequired())
		if err != nil || token.Header["kid"] != "key-1" {
			t.Errorf("%s: %v", algorithm, err)
		}
		if _, err := PrivateKeyJWT("shop", file, "", "ES256"); err == nil {
			t.Errorf("a key for %s signs with ES256", algorithm)
		}
	}
}
