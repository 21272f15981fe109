package token

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
)

const issuer = "https://sso.example.com/realms/photoz"

type object = idp.Claims

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var rsaKey = sync.OnceValue(func() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) })

type signer struct {
	id     string
	method jwt.SigningMethod
	key    crypto.Signer
}

func newSigner(id string) signer {
	return signer{id, jwt.SigningMethodES256, must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))}
}

func (s signer) jwk() jose.JSONWebKey { return jose.JSONWebKey{KeyID: s.id, Key: s.key.Public()} }

func goodClaims() object {
	return object{"iss": issuer, "typ": "Bearer", "sub": "u1", "azp": "photoz", "aud": "account", "exp": time.Now().Add(48 * time.Hour).Unix()}
}

// sign lays changes over the claims of a good token.
func (s signer) sign(changes object, header ...object) string {
	t := jwt.NewWithClaims(s.method, jwt.MapClaims(goodClaims().With(changes)))
	if s.id != "" {
		t.Header["kid"] = s.id
	}
	for _, h := range header {
		maps.Copy(t.Header, h)
	}
	return must(t.SignedString(s.key))
}

// A stub answers for the provider without a network, so that tests can use a false clock and false answers.
type stub struct {
	signer
	mu sync.Mutex
	// answers holds a body for each address; a missing one cannot be reached.
	answers map[string]string
	calls   map[string]int
	delay   time.Duration
}

const (
	discoveryURL     = issuer + "/.well-known/openid-configuration"
	keysURL          = issuer + "/keys"
	introspectionURL = issuer + "/introspect"
)

func newStub() *stub {
	s := &stub{signer: newSigner("k1"), answers: map[string]string{}, calls: map[string]int{}}
	s.answer(discoveryURL, object{"issuer": issuer, "jwks_uri": keysURL, "introspection_endpoint": introspectionURL})
	s.publish(s.jwk())
	return s
}

// answer takes a string as it is, and nil for no answer.
func (s *stub) answer(address string, body any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch body := body.(type) {
	case nil:
		delete(s.answers, address)
	case string:
		s.answers[address] = body
	default:
		s.answers[address] = string(must(json.Marshal(body)))
	}
}

func (s *stub) publish(keys ...any) { s.answer(keysURL, object{"keys": append([]any{}, keys...)}) }

func (s *stub) count(address string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls[address]
}

func (s *stub) RoundTrip(r *http.Request) (*http.Response, error) {
	s.mu.Lock()
	s.calls[r.URL.String()]++
	body, ok := s.answers[r.URL.String()]
	s.mu.Unlock()
	select {
	case <-time.After(s.delay):
	case <-r.Context().Done():
		return nil, r.Context().Err()
	}
	if !ok {
		return nil, errors.New("connection refused")
	}
	w := httptest.NewRecorder()
	_, _ = io.WriteString(w, body)
	return w.Result(), nil
}

func testConfig(changes ...func(*Config)) Config {
	var cfg Config
	cfg.SetDefaults()
	cfg.Issuer, cfg.ClientID, cfg.ClientSecret = issuer, "photoz", "secret"
	for _, change := range changes {
		change(&cfg)
	}
	return cfg
}

func (s *stub) verifier(t testing.TB, changes ...func(*Config)) *Verifier {
	t.Helper()
	v := start(testConfig(changes...), s, slog.New(slog.DiscardHandler))
	t.Cleanup(v.Close)
	return v
}

const (
	accepted    = ""
	unavailable = "(unavailable)"
)

// want takes accepted, unavailable, or a part of the reason for a refusal.
func want(t *testing.T, v *Verifier, raw, outcome string) {
	t.Helper()
	identity, err := v.Verify(t.Context(), raw)
	var ok bool
	switch outcome {
	case accepted:
		ok = err == nil && identity.Subject != ""
	case unavailable:
		ok = identity == nil && err != nil && !errors.Is(err, ErrInvalid)
	default:
		ok = identity == nil && errors.Is(err, ErrInvalid) && strings.Contains(err.Error(), outcome)
	}
	if !ok {
		t.Errorf("got error %v, want %q", err, outcome)
	}
	if err != nil && len(raw) > 20 && strings.Contains(err.Error(), raw[len(raw)-20:]) {
		t.Errorf("the error shows the token: %v", err)
	}
}
