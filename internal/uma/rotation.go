package uma

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

const (
	// keyNotice is how long a key is published before it signs, for those who cache the JWKS.
	keyNotice = 10 * time.Minute
	// keyOverlap is how long a key verifies after the next has begun to sign.
	keyOverlap = maxLifetime + 5*time.Minute

	rotationCheck = time.Minute
)

func (s *Server) generatesKeys() bool { return len(s.o.Config.SigningKeys) == 0 }

func (s *Server) keepRotating(ctx context.Context) {
	ticker := time.NewTicker(rotationCheck)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if err := s.rotate(ctx); err != nil && ctx.Err() == nil {
				s.o.Log.Warn("the UMA signing keys could not be rotated; the present ones stay", "error", err)
			}
		}
	}
}

// rotate adds a key when one is due, and removes those that no live token can have.
func (s *Server) rotate(ctx context.Context) error {
	var generateErr error
	err := s.db.RotateKeys(ctx, func(stored []store.Key) (add, remove []store.Key) {
		now, period, ring := s.o.now(), s.o.Config.KeyRotation, s.unsealKeys(stored)
		for _, k := range stored {
			retired := slices.ContainsFunc(ring, func(next *key) bool {
				return next.signsFrom.After(k.SignsFrom) && now.Sub(next.signsFrom) > keyOverlap
			})
			// A key under another client secret may be in use until its own rotation is past.
			if retired && (ring.byID(k.ID) != nil || now.Sub(k.SignsFrom)-keyOverlap > period) {
				remove = append(remove, k)
			}
		}
		signsFrom := now
		if len(ring) > 0 {
			if signsFrom = now.Add(keyNotice); signsFrom.Sub(ring[len(ring)-1].signsFrom) < period {
				return nil, remove
			}
		}
		var k store.Key
		if k, generateErr = s.generateKey(signsFrom); generateErr != nil {
			return nil, nil
		}
		return []store.Key{k}, remove
	})
	return cmp.Or(err, generateErr)
}

// sealing is the purpose under which the client secret encrypts stored keys, so that a
// copy of the store alone signs nothing.
const sealing = "stored key"

func (s *Server) generateKey(signsFrom time.Time) (store.Key, error) {
	private, err := rsa.GenerateKey(rand.Reader, rsaBits)
	if err != nil {
		return store.Key{}, err
	}
	k, err := s.newKey(private)
	if err != nil {
		return store.Key{}, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		return store.Key{}, err
	}
	aead, err := s.deriveCipher([]byte(s.o.ClientSecret), sealing)
	if err != nil {
		return store.Key{}, err
	}
	sealed := aead.Seal(nil, nil, der, []byte(k.id)) //nolint:gosec // this cipher draws its own nonces
	return store.Key{ID: k.id, Sealed: sealed, SignsFrom: signsFrom}, nil
}

// unsealKeys leaves out the keys that were stored under another client secret.
func (s *Server) unsealKeys(stored []store.Key) keyring {
	var ring keyring
	for _, sealed := range stored {
		if k, err := s.unsealKey(sealed); err == nil {
			ring = append(ring, k)
		}
	}
	return ring
}

func (s *Server) unsealKey(sealed store.Key) (*key, error) {
	aead, err := s.deriveCipher([]byte(s.o.ClientSecret), sealing)
	if err != nil {
		return nil, err
	}
	der, err := aead.Open(nil, nil, sealed.Sealed, []byte(sealed.ID))
	if err != nil {
		return nil, err
	}
	private, err := parsePKCS8(der)
	if err != nil {
		return nil, err
	}
	k, err := s.newKey(private)
	if err != nil {
		return nil, err
	}
	k.signsFrom = sealed.SignsFrom
	return k, nil
}
