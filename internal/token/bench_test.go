package token

import (
	"runtime"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"
)

// keycloakSized adds the claims of Keycloak's default client scopes.
func keycloakSized() object {
	return object{
		"iat": 1700000000, "auth_time": 1700000000, "jti": "onrtac:" + uuid.NewString(), "sub": uuid.NewString(), "sid": uuid.NewString(),
		"acr": "1", "allowed-origins": []string{"https://photos.example.com"}, "scope": "openid email profile",
		"realm_access":    object{"roles": []string{"default-roles-photoz", "offline_access", "uma_authorization", "user"}},
		"resource_access": object{"account": object{"roles": []string{"manage-account", "manage-account-links", "view-profile"}}},
		"email_verified":  true, "name": "Alice Example", "preferred_username": "alice", "given_name": "Alice", "family_name": "Example",
		"email": "alice@example.com", "groups": []string{"/staff", "/staff/it"},
	}
}

// BenchmarkVerify sets a cached and a new token beside the bare signature check.
func BenchmarkVerify(b *testing.B) {
	s, rs := newStub(), signer{"rsa", jwt.SigningMethodRS256, rsaKey()}
	s.publish(rs.jwk())
	v, raw := s.verifier(b), rs.sign(keycloakSized())
	b.Run("signature", func(b *testing.B) {
		dot := strings.LastIndexByte(raw, '.')
		signature := must(jwt.NewParser().DecodeSegment(raw[dot+1:]))
		for b.Loop() {
			if err := rs.method.Verify(raw[:dot], signature, rs.key.Public()); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("new", func(b *testing.B) {
		key := hash(raw)
		for b.Loop() {
			v.verified.remove(key)
			must(v.Verify(b.Context(), raw))
		}
	})
	b.Run("cached", func(b *testing.B) {
		for b.Loop() {
			must(v.Verify(b.Context(), raw))
		}
	})
}

// BenchmarkCacheMemory reports the heap that the cache holds after b.N different tokens.
func BenchmarkCacheMemory(b *testing.B) {
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	s := newStub()
	v, before := s.verifier(b), heap()
	for b.Loop() {
		must(v.Verify(b.Context(), s.sign(keycloakSized())))
	}
	b.ReportMetric((heap()-before)/1e6, "MB-held")
	b.ReportMetric(float64(v.verified.entries.Len()), "entries")
}
