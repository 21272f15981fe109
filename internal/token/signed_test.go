package token

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

func TestAlgorithms(t *testing.T) {
	_, edKey, _ := ed25519.GenerateKey(rand.Reader)
	signers := []signer{
		newSigner("p256"), {"ed", jwt.SigningMethodEdDSA, edKey},
		{"p384", jwt.SigningMethodES384, must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))},
		{"p521", jwt.SigningMethodES512, must(ecdsa.GenerateKey(elliptic.P521(), rand.Reader))},
	}
	for _, name := range []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"} {
		signers = append(signers, signer{"rsa", jwt.GetSigningMethod(name), rsaKey()})
	}
	s := newStub()
	s.publish(signers[0].jwk(), signers[1].jwk(), signers[2].jwk(), signers[3].jwk(), signers[4].jwk())
	v := s.verifier(t)
	for _, each := range signers {
		t.Run(each.method.Alg(), func(t *testing.T) {
			good, other := strings.Split(each.sign(nil), "."), strings.Split(each.sign(object{"sub": "u2"}), ".")
			want(t, v, strings.Join(good, "."), accepted)
			want(t, v, good[0]+"."+other[1]+"."+good[2], "signature is wrong")
			want(t, v, good[0]+"."+good[1]+".", "signature is wrong")
		})
	}

	forged := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims(goodClaims()))
	forged.Header["kid"] = "rsa"
	want(t, v, must(forged.SignedString(must(x509.MarshalPKIXPublicKey(rsaKey().Public())))), "signed with HS256")
	forged = jwt.NewWithClaims(jwt.SigningMethodNone, jwt.MapClaims(goodClaims()))
	want(t, v, must(forged.SignedString(jwt.UnsafeAllowNoneSignatureType)), "signed with none")
	stranger := newSigner("p256")
	want(t, v, stranger.sign(nil, object{"jwk": stranger.jwk()}), "signature is wrong")
	want(t, v, signers[0].sign(nil, object{"kid": "rsa"}), "no usable ES256 key")
}

func TestFormAndTimes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, now := newStub(), time.Now().Unix()
		v, good := s.verifier(t), s.sign(nil)
		escaped := json.RawMessage(`"` + strings.ReplaceAll(issuer, "/", `\/`) + `"`)
		for raw, outcome := range map[string]string{
			"":                                  "not a signed JWT",
			"opaque":                            "switch on oidc.introspection",
			"ey.ey.ey":                          "damaged",
			good + "=":                          "damaged",
			good + ".x":                         "not a signed JWT",
			good + strings.Repeat("A", MaxSize): "longer than 64 KiB",
			s.sign(nil, object{"alg": "XX"}):    "no known algorithm",
			s.sign(nil, object{"crit": "b64"}):  "critical",
			s.sign(nil, object{"typ": 1}):       "not a string",
			s.sign(object{"iss": issuer + "/"}): "its issuer is",
			s.sign(object{"iss": nil, "ISS": issuer}): "its issuer is",
			s.sign(object{"iss": escaped}):            accepted,
			s.sign(object{"exp": nil}):                "no exp",
			s.sign(object{"exp": "99999999999"}):      "not a number",
			s.sign(object{"exp": 0}):                  "expired",
			s.sign(object{"exp": -1e300}):             "expired",
			s.sign(object{"exp": 1e300}):              accepted,
			s.sign(object{"exp": now - 4}):            accepted,
			s.sign(object{"exp": now - 5}):            "expired 5s ago",
			s.sign(object{"nbf": now + 5}):            accepted,
			s.sign(object{"nbf": now + 6}):            "not valid for another 6s",
			s.sign(object{"nbf": 1e300}):              "not valid",
			s.sign(object{"nbf": true}):               "not a number",
			s.sign(object{"sub": nil}):                "lightweight",
		} {
			want(t, v, raw, outcome)
		}
	})
}

func FuzzVerify(f *testing.F) {
	s := newStub()
	v := s.verifier(f)
	f.Add(`{"alg":"ES256","kid":"k1"}`, `{"iss":"`+issuer+`","typ":"Bearer","sub":"u","azp":"photoz","exp":9e9}`)
	f.Add(`{"alg":"ES256","typ":"at+jwt"}`, `{"iss":"`+issuer+`","sub":"u","aud":["photoz",1],"exp":9e9,"nbf":null}`)
	f.Add(`{"alg":"none"}`, `null`)
	f.Add(`null`, `[]`)
	f.Fuzz(func(t *testing.T, header, payload string) {
		encode := base64.RawURLEncoding.EncodeToString
		text := encode([]byte(header)) + "." + encode([]byte(payload))
		if _, err := v.Verify(t.Context(), text+"."+encode(must(s.method.Sign(text, newSigner("k1").key)))); !errors.Is(err, ErrInvalid) {
			t.Fatalf("a stranger's token: %v", err)
		}
		identity, err := v.Verify(t.Context(), text+"."+encode(must(s.method.Sign(text, s.key))))
		if err == nil && (identity.Subject == "" || time.Since(identity.Expires) > time.Minute) || err != nil && !errors.Is(err, ErrInvalid) {
			t.Fatalf("got %+v, %v", identity, err)
		}
	})
}
