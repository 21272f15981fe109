package token

import (
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestRotationAndWithdrawal(t *testing.T) {
	for _, ids := range [][2]string{{"k1", "k2"}, {"", ""}} {
		synctest.Test(t, func(t *testing.T) {
			s, old, next := newStub(), newSigner(ids[0]), newSigner(ids[1])
			s.publish(old.jwk())
			v, cached := s.verifier(t), old.sign(nil)
			want(t, v, cached, accepted)

			s.publish(old.jwk(), next.jwk())
			want(t, v, next.sign(nil), accepted)
			want(t, v, cached, accepted)

			s.publish(next.jwk())
			time.Sleep(time.Minute + time.Second)
			want(t, v, cached, "invalid token")
			want(t, v, next.sign(nil), accepted)
		})
	}
}

func TestKeyReplacedUnderItsID(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStub()
		v, cached := s.verifier(t), s.sign(nil)
		want(t, v, cached, accepted)
		s.publish(newSigner(s.id).jwk())
		time.Sleep(time.Minute + time.Second)
		want(t, v, cached, "signature is wrong")
		s.publish()
		time.Sleep(time.Minute)
		want(t, v, cached, "no usable")
	})
}

func TestUnknownKeysCannotFloodTheProvider(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStub()
		s.delay = 10 * time.Millisecond
		v, stranger := s.verifier(t), newSigner("")
		for range 20 {
			var all sync.WaitGroup
			for i := range 20 {
				all.Go(func() { want(t, v, stranger.sign(nil, object{"kid": strconv.Itoa(i)}), "no usable") })
			}
			all.Wait()
			time.Sleep(time.Second)
		}
		if n := s.count(keysURL); n > 1+refetchBurst+4 || s.count(discoveryURL) != 1 {
			t.Errorf("400 tokens in 20 s caused %d readings, and %d discoveries", n, s.count(discoveryURL))
		}

		want(t, v, newSigner("x").sign(nil), "no usable")
		next := newSigner("k2")
		s.publish(next.jwk())
		want(t, v, next.sign(nil), "no usable")
		if _, err := v.VerifyIssued(t.Context(), next.sign(nil)); err != nil {
			t.Errorf("the flood keeps a new key from a token that the provider gave us: %v", err)
		}
	})
}

func TestKeyPublishedDuringAReading(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, next := newStub(), newSigner("k2")
		s.delay = time.Second
		v := s.verifier(t)
		time.Sleep(1500 * time.Millisecond)
		s.publish(next.jwk())
		want(t, v, next.sign(nil), accepted)
	})
}

func TestProviderDownAtStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStub()
		s.answer(keysURL, nil)
		v := s.verifier(t)
		for range 100 {
			want(t, v, s.sign(nil), unavailable)
		}
		want(t, v, "junk", "not a signed JWT")
		if v.Ready() == nil || s.count(keysURL) > 1+refetchBurst {
			t.Errorf("ready: %v, after %d readings", v.Ready(), s.count(keysURL))
		}
		time.Sleep(time.Hour)
		s.publish(s.jwk())
		time.Sleep(lastRetry + time.Millisecond)
		if err := v.Ready(); err != nil {
			t.Errorf("it has not recovered unaided: %v", err)
		}
		want(t, v, s.sign(nil), accepted)
	})
}

func TestKeysOutlastAnOutageOnlySoLong(t *testing.T) {
	for name, answer := range map[string]any{"no answer": nil, "a page": "<html>", "an error": `{"error":"x"}`, "endless": strings.Repeat(" ", maxAnswer) + `{"keys":[]}`} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newStub()
				v, cached := s.verifier(t, func(c *Config) { c.KeyMaxAge = 80 * time.Second }), s.sign(nil)
				want(t, v, cached, accepted)
				s.answer(keysURL, answer)
				time.Sleep(79 * time.Second)
				want(t, v, s.sign(object{"sub": "u2"}), accepted)
				want(t, v, newSigner("k2").sign(nil), unavailable)
				time.Sleep(time.Second)
				want(t, v, cached, unavailable)
			})
		})
	}
}

func TestSilentProvider(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, began := newStub(), time.Now()
		s.delay = time.Hour
		want(t, s.verifier(t), s.sign(nil), unavailable)
		if took := time.Since(began); took != 5*time.Second {
			t.Errorf("the answer took %s", took)
		}
	})
}
