package idp

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"sync"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"
)

// A keyring holds the published keys. The last one signs.
type keyring struct {
	method jwt.SigningMethod
	mu     sync.Mutex
	keys   []signingKey
}

type signingKey struct {
	id string
	crypto.Signer
}

func newKeyring(useECDSA bool) (*keyring, error) {
	k := &keyring{method: jwt.SigningMethodRS256}
	if useECDSA {
		k.method = jwt.SigningMethodES256
	}
	return k, k.rotate()
}

// RotateKey publishes a new key, and signs with it from now on.
func (p *Provider) RotateKey() error { return p.keys.rotate() }

// WithdrawOldKeys stops publishing all keys but the newest.
func (p *Provider) WithdrawOldKeys() {
	p.keys.mu.Lock()
	defer p.keys.mu.Unlock()
	p.keys.keys = p.keys.keys[len(p.keys.keys)-1:]
}

func (k *keyring) rotate() (err error) {
	key := signingKey{id: rand.Text()}
	if k.method == jwt.SigningMethodES256 {
		key.Signer, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	} else {
		key.Signer, err = rsa.GenerateKey(rand.Reader, 2048)
	}
	if err != nil {
		return err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.keys = append(k.keys, key)
	return nil
}

func (k *keyring) published() []signingKey {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.keys
}

func (k *keyring) public() (set jose.JSONWebKeySet) {
	for _, key := range k.published() {
		set.Keys = append(set.Keys, jose.JSONWebKey{KeyID: key.id, Key: key.Public(), Algorithm: k.method.Alg(), Use: "sig"})
	}
	return set
}

func (k *keyring) sign(typ string, claims Claims) (string, error) {
	keys := k.published()
	newest := keys[len(keys)-1]
	token := jwt.NewWithClaims(k.method, jwt.MapClaims(claims))
	token.Header["kid"], token.Header["typ"] = newest.id, typ
	return token.SignedString(newest.Signer)
}

func (k *keyring) verify(raw string) (Claims, error) {
	claims := jwt.MapClaims{}
	_, err := jwt.ParseWithClaims(raw, claims, func(token *jwt.Token) (any, error) {
		for _, key := range k.published() {
			if token.Header["kid"] == key.id {
				return key.Public(), nil
			}
		}
		return nil, errors.New("unknown key")
	}, jwt.WithValidMethods([]string{k.method.Alg()}))
	return Claims(claims), err
}
