package uma

import (
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/hkdf"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"

	"github.com/pep-proxy/pep-proxy/internal/textfile"
)

const rsaBits = 2048

// A key signs RPTs. Tickets and protection tokens, which only this server reads, each
// have a secret derived from it, so that no kind of token can pass for another.
type key struct {
	id        string
	method    jwt.SigningMethod
	private   crypto.Signer
	signsFrom time.Time

	ticketSecret, protectionSecret []byte
	// cipher hides what a token carries for the server's eyes only.
	cipher cipher.AEAD
}

func (s *Server) newKey(private crypto.Signer) (*key, error) {
	method, err := methodOf(private)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		return nil, err
	}
	thumbprint, err := (&jose.JSONWebKey{Key: private.Public()}).Thumbprint(crypto.SHA256)
	if err != nil {
		return nil, err
	}
	k := &key{id: keyIDPrefix + base64.RawURLEncoding.EncodeToString(thumbprint[:12]), method: method, private: private}
	if k.ticketSecret, err = s.derive(der, "ticket"); err != nil {
		return nil, err
	}
	// A new client secret ends the protection tokens that the old one got.
	if k.protectionSecret, err = s.derive(slices.Concat(der, []byte(s.o.ClientSecret)), "protection token"); err != nil {
		return nil, err
	}
	k.cipher, err = s.deriveCipher(der, "context")
	return k, err
}

func methodOf(private crypto.Signer) (jwt.SigningMethod, error) {
	if k, ok := private.(*rsa.PrivateKey); ok && k.N.BitLen() >= rsaBits {
		return jwt.SigningMethodRS256, nil
	}
	if k, ok := private.(*ecdsa.PrivateKey); ok && k.Curve == elliptic.P256() {
		return jwt.SigningMethodES256, nil
	}
	return nil, errors.New("the key must be RSA of at least 2048 bits, or ECDSA on P-256")
}

// derive returns a secret for one purpose and this app alone, even if apps share a key file.
func (s *Server) derive(secret []byte, purpose string) ([]byte, error) {
	return hkdf.Key(sha256.New, secret, []byte(s.db.ID()), "pep-proxy uma "+purpose, 32)
}

func (s *Server) deriveCipher(secret []byte, purpose string) (cipher.AEAD, error) {
	derived, err := s.derive(secret, purpose)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(derived)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// A keyring holds the keys that verify, in the order in which they begin to sign.
type keyring []*key

// signer returns the newest key whose time has come.
func (r keyring) signer(now time.Time) (*key, error) {
	for i, k := range slices.Backward(r) {
		if i == 0 || !k.signsFrom.After(now) {
			return k, nil
		}
	}
	return nil, errors.New("the store holds no signing key that this client secret opens")
}

func (r keyring) byID(id string) *key {
	if i := slices.IndexFunc(r, func(k *key) bool { return k.id == id }); i >= 0 {
		return r[i]
	}
	return nil
}

func (r keyring) public() jose.JSONWebKeySet {
	set := jose.JSONWebKeySet{Keys: []jose.JSONWebKey{}}
	for _, k := range slices.Backward(r) {
		set.Keys = append(set.Keys, jose.JSONWebKey{Key: k.private.Public(), KeyID: k.id, Algorithm: k.method.Alg(), Use: "sig"})
	}
	return set
}

func (s *Server) loadKeyFiles() error {
	var ring keyring
	for _, file := range slices.Backward(s.o.Config.SigningKeys) {
		private, err := readKeyFile(file)
		if err != nil {
			return fmt.Errorf("signing-keys: %w", err)
		}
		k, err := s.newKey(private)
		if err != nil {
			return err
		}
		ring = append(ring, k)
	}
	s.keys.Store(&ring)
	return nil
}

func readKeyFile(file string) (crypto.Signer, error) {
	text, err := textfile.Read(file)
	if err != nil {
		return nil, err
	}
	private, err := parsePEM(text)
	if err == nil {
		_, err = methodOf(private)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return private, nil
}

// parsePEM returns the one private key in a file, whatever else it holds.
func parsePEM(text []byte) (crypto.Signer, error) {
	var blocks []*pem.Block
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if strings.HasSuffix(block.Type, "PRIVATE KEY") {
			blocks = append(blocks, block)
		}
	}
	if len(blocks) != 1 {
		return nil, fmt.Errorf("the file holds %d private keys in PEM form, and must hold one", len(blocks))
	}
	switch block := blocks[0]; {
	case block.Type == "ENCRYPTED PRIVATE KEY" || block.Headers["DEK-Info"] != "":
		return nil, errors.New("the key has a passphrase; remove it with `openssl pkey`")
	case block.Type == "RSA PRIVATE KEY":
		return x509.ParsePKCS1PrivateKey(block.Bytes)
	case block.Type == "EC PRIVATE KEY":
		return x509.ParseECPrivateKey(block.Bytes)
	case block.Type == "PRIVATE KEY":
		return parsePKCS8(block.Bytes)
	default:
		return nil, fmt.Errorf("%q is not supported: give the key as PKCS #8", block.Type)
	}
}

func parsePKCS8(der []byte) (crypto.Signer, error) {
	parsed, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return nil, err
	}
	private, ok := parsed.(crypto.Signer)
	if !ok {
		return nil, errors.New("the key cannot sign")
	}
	return private, nil
}
