package uma

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/pep-proxy/pep-proxy/internal/store/storetest"
	"github.com/pep-proxy/pep-proxy/pdp"
)

func generatedKeys(s *setup) { s.Config.SigningKeys = nil }

// signerOf returns the id of the published key that verifies a token.
func signerOf(f *fixture, token string) string {
	f.t.Helper()
	signed, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.RS256, jose.ES256})
	must(f.t, err)
	_, err = signed.Verify(published(f))
	must(f.t, err)
	return signed.Signatures[0].Header.KeyID
}

func published(f *fixture) jose.JSONWebKeySet {
	set := read[jose.JSONWebKeySet](f.get(certsPath, "").want(200))
	for _, k := range set.Keys {
		same(f.t, "only the public half is published", k.IsPublic(), true)
	}
	return set
}

func TestKeysRotateWithAnOverlap(t *testing.T) {
	t.Parallel()
	a := newFixture(t, generatedKeys)
	b := a.replica()
	after := func(d time.Duration) (keys int, rpt string) {
		a.pass(d)
		must(t, a.rotate(t.Context()))
		must(t, b.rotate(t.Context()))
		a.catchUp()
		rpt = b.rpt(alice, "permission", "open")
		a.visit("GET", "/open/1", rpt, 200)
		return len(published(a).Keys), rpt
	}
	keys, rpt := after(a.o.Config.KeyRotation - 2*keyNotice)
	same(t, "keys at first", keys, 1)
	first := signerOf(a, rpt)

	after(keyNotice)
	keys, rpt = after(keyNotice - 2*time.Minute)
	same(t, "keys once the next is announced", keys, 2)
	same(t, "the signer", signerOf(a, rpt), first)

	_, next := after(2 * time.Minute)
	same(t, "the first key still signs", signerOf(a, next) == first, false)
	b.visit("GET", "/open/1", rpt, 200)

	keys, _ = after(keyOverlap + time.Minute)
	same(t, "keys after the overlap", keys, 1)
}

func TestStoredKeysNeedTheClientSecret(t *testing.T) {
	t.Parallel()
	f := newFixture(t, generatedKeys)
	rpt := f.rpt(alice, "permission", "open")
	other := f.replica(func(s *setup) { s.ClientSecret = "another" })
	other.visit("GET", "/open/1", rpt, 401)

	other.pass(2 * keyOverlap)
	must(t, other.rotate(t.Context()))
	same(t, "the first secret's key", signerOf(f, f.rpt(alice, "permission", "open")), signerOf(f, rpt))
}

func TestTheFirstKeyFileSignsAndAllVerify(t *testing.T) {
	f := newFixture(t)
	rpt := f.rpt(alice, "permission", "open")
	files := []string{newKeyFile(t), f.o.Config.SigningKeys[0]}
	both := f.replica(func(s *setup) { s.Config.SigningKeys = files })
	last := f.replica(func(s *setup) { s.Config.SigningKeys = files[:1] })
	both.visit("GET", "/open/1", rpt, 200)
	last.visit("GET", "/open/1", rpt, 401)
	last.visit("GET", "/open/1", both.rpt(alice, "permission", "open"), 200)
}

func TestKeyFiles(t *testing.T) {
	encode := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	good, err := os.ReadFile(newKeyFile(t))
	must(t, err)
	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	must(t, err)
	edwards, err := x509.MarshalPKCS8PrivateKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	must(t, err)
	for text, want := range map[string]string{
		"\uFEFF" + strings.ReplaceAll(string(good), "\n", "\r\n"): "",
		encode("CERTIFICATE", []byte{1}) + string(good):           "",
		"":                          "holds 0 private keys",
		string(good) + string(good): "holds 2 private keys",
		encode("ENCRYPTED PRIVATE KEY", []byte{1}):                   "passphrase",
		encode("OPENSSH PRIVATE KEY", []byte{1}):                     "PKCS #8",
		encode("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(weak)): "at least 2048 bits",
		encode("PRIVATE KEY", edwards):                               "ECDSA on P-256",
	} {
		file := filepath.Join(t.TempDir(), "key.pem")
		must(t, os.WriteFile(file, []byte(text), 0o600))
		_, err := readKeyFile(file)
		if (err == nil) != (want == "") || err != nil && (!strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), file)) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestAnOldStoreKeepsItsKeyAndGrants(t *testing.T) {
	dsn := storetest.SQLite(t)
	dump := storetest.Restore(t, dsn)
	f := newFixture(t, generatedKeys, func(s *setup) { s.dsn, s.Config.KeyRotation = dsn, math.MaxInt64 })
	f.ask(bob, "permission", "42").want(500) // a condition that has left the policy file grants nothing
	f = f.replica(func(s *setup) {
		s.model.Policies = append(s.model.Policies, pdp.Policy{Name: "Daytime", Rule: pdp.ScriptRule{Code: "$evaluation.deny()"}})
	})
	rpt := f.rpt(bob, "permission", "42")
	if id := signerOf(f, rpt); !strings.Contains(dump, id) {
		t.Errorf("the key %s is not the stored one", id)
	}
	f.visit("GET", "/album/42", rpt, 200)
}
