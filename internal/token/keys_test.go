package token

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"testing"
)

func TestKeysThatCannotVerifyArePassedOver(t *testing.T) {
	var good object
	if err := json.Unmarshal(must(json.Marshal(newSigner("k").jwk())), &good); err != nil {
		t.Fatal(err)
	}
	weak := signer{id: "k", key: must(rsa.GenerateKey(rand.Reader, 1024))}
	for name, c := range map[string]struct {
		key       any
		algorithm string
		usable    bool
	}{
		"plain":             {good, "ES256", true},
		"bad certificate":   {good.With(object{"x5c": []string{"AAAA"}, "x5t": "?"}), "ES256", true},
		"for verifying":     {good.With(object{"key_ops": []string{"verify"}}), "ES256", true},
		"for encryption":    {good.With(object{"use": "enc"}), "ES256", false},
		"for other uses":    {good.With(object{"key_ops": []string{"encrypt"}}), "ES256", false},
		"another algorithm": {good.With(object{"alg": "ECDH-ES"}), "ES256", false},
		"another curve":     {good, "ES384", false},
		"unknown type":      {good.With(object{"kty": "AKP"}), "ES256", false},
		"symmetric":         {object{"kty": "oct", "kid": "k", "k": "c2VjcmV0"}, "HS256", false},
		"short":             {weak.jwk(), "RS256", false},
		"no object":         {7, "ES256", false},
	} {
		keys, err := parseKeys(must(json.Marshal(object{"keys": []any{c.key}})))
		if usable := len(keys.matching("k", c.algorithm).Keys) == 1; err != nil || usable != c.usable {
			t.Errorf("%s: usable is %t, error %v", name, usable, err)
		}
	}
}

func FuzzParseKeys(f *testing.F) {
	f.Add(must(json.Marshal(object{"keys": []any{newSigner("k").jwk()}})))
	f.Add([]byte(`{"keys":[null,{"kty":"RSA","n":"AQAB","e":""},{"kty":"OKP","crv":"Ed25519","x":"AA"}]}`))
	f.Fuzz(func(t *testing.T, document []byte) {
		if keys, _ := parseKeys(document); !keys.covers(keys) {
			t.Fatal("the same keys would count as withdrawn")
		}
	})
}
