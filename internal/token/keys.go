package token

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"slices"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"
)

const (
	minRSABits = 2048
	maxKeys    = 256
)

// A key is one of the provider's public signing keys.
type key struct {
	id string
	// algorithm is empty if the key serves every algorithm of its kind.
	algorithm string
	kind      string
	public    interface{ Equal(crypto.PublicKey) bool }
}

// keyKind returns the kind of key that an algorithm needs, or "" for an algorithm that is never accepted.
func keyKind(algorithm string) string {
	switch algorithm {
	case "RS256", "RS384", "RS512", "PS256", "PS384", "PS512":
		return "RSA"
	case "ES256":
		return "P-256"
	case "ES384":
		return "P-384"
	case "ES512":
		return "P-521"
	case "EdDSA":
		return "Ed25519"
	}
	return ""
}

type keySet []key

// parseKeys passes over keys that cannot verify a token, as RFC 7517 asks.
func parseKeys(document []byte) (keySet, error) {
	var listed struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := json.Unmarshal(document, &listed); err != nil || listed.Keys == nil {
		return nil, errors.New("the answer is not a JSON Web Key Set")
	}
	if len(listed.Keys) > maxKeys {
		return nil, errors.New("the answer lists more than 256 keys")
	}
	var keys keySet
	for _, raw := range listed.Keys {
		if k, ok := parseKey(raw); ok {
			keys = append(keys, k)
		}
	}
	return keys, nil
}

func parseKey(raw json.RawMessage) (key, bool) {
	var members claims
	if json.Unmarshal(raw, &members) != nil {
		return key{}, false
	}
	var operations []string
	if members.has("key_ops") && (json.Unmarshal(members["key_ops"], &operations) != nil || !slices.Contains(operations, "verify")) {
		return key{}, false
	}
	// The certificate adds nothing to the key, and a flaw in it would cost us the key.
	for _, name := range []string{"x5c", "x5t", "x5t#S256", "x5u"} {
		delete(members, name)
	}
	var jwk jose.JSONWebKey
	if bare, err := json.Marshal(members); err != nil || jwk.UnmarshalJSON(bare) != nil || jwk.Use != "" && jwk.Use != "sig" {
		return key{}, false
	}
	k := key{id: jwk.KeyID, algorithm: jwk.Algorithm}
	switch public := jwk.Key.(type) {
	case *rsa.PublicKey:
		k.kind, k.public = "RSA", public
		return k, public.N.BitLen() >= minRSABits
	case *ecdsa.PublicKey:
		k.kind, k.public = public.Params().Name, public
	case ed25519.PublicKey:
		k.kind, k.public = "Ed25519", public
	}
	return k, k.public != nil
}

// matching returns the keys that could have signed a token with this header.
func (s keySet) matching(id, algorithm string) (found jwt.VerificationKeySet) {
	for _, k := range s {
		if (id == "" || id == k.id) && k.kind == keyKind(algorithm) && (k.algorithm == "" || k.algorithm == algorithm) {
			found.Keys = append(found.Keys, k.public)
		}
	}
	return found
}

// covers reports whether s verifies all that old did.
func (s keySet) covers(old keySet) bool {
	for _, o := range old {
		if !slices.ContainsFunc(s, func(k key) bool { return k.id == o.id && k.algorithm == o.algorithm && k.public.Equal(o.public) }) {
			return false
		}
	}
	return true
}
