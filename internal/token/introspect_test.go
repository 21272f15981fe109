package token

import (
	"errors"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func introspecting(c *Config) {
	c.Introspection = &Introspection{}
	c.Introspection.SetDefaults()
}

func active(changes object) object {
	return object{"active": true, "token_type": "Bearer", "sub": "u1", "client_id": "photoz"}.With(changes)
}

func TestIntrospectionAnswers(t *testing.T) {
	for name, c := range map[string]struct {
		answer  any
		outcome string
	}{
		"active":         {active(nil), accepted},
		"inactive":       {active(object{"active": false}), "not active"},
		"active in text": {active(object{"active": "true"}), "not active"},
		"someone else's": {active(object{"client_id": "spa"}), "audience mapper"},
		"another issuer": {active(object{"iss": "https://other"}), "its issuer is"},
		"expired":        {active(object{"exp": 1}), "expired"},
		"refresh":        {active(object{"token_use": "refresh_token"}), "token_use"},
		"DPoP":           {active(object{"token_type": "DPoP"}), "token_type"},
		"bound":          {active(object{"cnf": object{}}), "cnf"},
		"untyped":        {active(object{"token_type": nil}), "could be a refresh token"},
		"says nothing":   {object{}, unavailable},
		"a page":         {"<html>", unavailable},
		"no answer":      {nil, unavailable},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStub()
			s.answer(introspectionURL, c.answer)
			want(t, s.verifier(t, introspecting), "opaque", c.outcome)
		})
	}
}

func TestLightweightTokens(t *testing.T) {
	s := newStub()
	s.answer(introspectionURL, active(object{"realm_access": object{"roles": []string{"user"}}}))
	v := s.verifier(t, introspecting)
	for _, claims := range []object{{"sub": nil}, {"jti": "onltac:1234"}} {
		if identity, err := v.Verify(t.Context(), s.sign(claims)); err != nil || !slices.Equal(identity.Roles, []string{"user"}) {
			t.Errorf("%v: got %+v, %v", claims, identity, err)
		}
	}
	want(t, v, s.sign(object{"jti": "onrtac:1234"}), accepted)
	want(t, v, newSigner(s.id).sign(object{"sub": nil}), "signature is wrong")
	want(t, v, s.sign(object{"sub": nil, "typ": "Refresh"}), "Refresh")
	if n := s.count(introspectionURL); n != 2 {
		t.Errorf("%d calls; only the two genuine lightweight tokens need one", n)
	}
}

func TestRevocationDelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStub()
		s.delay = time.Second
		s.answer(introspectionURL, active(nil))
		v := s.verifier(t, introspecting, func(c *Config) { c.Introspection.Always = true })
		time.Sleep(3 * time.Second)
		tokens := []string{"opaque", s.sign(nil)}
		check := func(outcome string, calls int) {
			t.Helper()
			var all sync.WaitGroup
			for _, raw := range slices.Repeat(tokens, 10) {
				all.Go(func() { want(t, v, raw, outcome) })
			}
			all.Wait()
			if n := s.count(introspectionURL); n != calls {
				t.Errorf("%d calls, want %d", n, calls)
			}
		}
		check(accepted, 2)
		s.answer(introspectionURL, nil)
		time.Sleep(28 * time.Second)
		check(accepted, 2)
		time.Sleep(time.Second)
		check(unavailable, 4)
		s.answer(introspectionURL, object{"active": false})
		check("not active", 6)
		check("not active", 6)
	})
}

func TestAnswerEndsWithItsToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, soon := newStub(), object{"exp": time.Now().Unix() + 1}
		v, light := s.verifier(t, introspecting), s.sign(soon.With(object{"jti": "onltac:1"}))
		s.answer(introspectionURL, active(nil))
		want(t, v, light, accepted)
		s.answer(introspectionURL, active(soon))
		want(t, v, "opaque", accepted)
		time.Sleep(6 * time.Second)
		want(t, v, light, "expired")
		want(t, v, "opaque", "expired")
	})
}

func TestBadOpaqueTokensCannotFloodTheProvider(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStub()
		v := s.verifier(t, introspecting)
		s.answer(introspectionURL, active(nil))
		for i := range 100 {
			want(t, v, "good"+strconv.Itoa(i), accepted)
		}
		time.Sleep(time.Minute)
		s.answer(introspectionURL, object{"active": false})
		var all sync.WaitGroup
		for i := range 1000 {
			all.Go(func() {
				if _, err := v.Verify(t.Context(), strconv.Itoa(i)); !errors.Is(err, ErrInvalid) && !errors.Is(err, errTooManyFailures) {
					t.Error(err)
				}
			})
		}
		all.Wait()
		if n := s.count(introspectionURL) - 100; n > 10+maxInquiries {
			t.Errorf("%d calls", n)
		}
		s.answer(introspectionURL, active(nil))
		want(t, v, "good1", accepted)
		want(t, v, s.sign(object{"sub": nil}), accepted)
		time.Sleep(3 * time.Second)
		want(t, v, "new", accepted)
	})
}
