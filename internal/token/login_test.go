package token

import (
	"errors"
	"testing"
)

func TestIDAndLogoutTokens(t *testing.T) {
	s := newStub()
	v := s.verifier(t)
	id := object{"typ": "ID", "aud": "photoz"}
	logout := object{"typ": "Logout", "aud": "photoz", "jti": "1", "events": object{"http://schemas.openid.net/event/backchannel-logout": object{}}}
	for name, c := range map[string]struct {
		raw            string
		isID, isLogout bool
	}{
		"ID":                      {s.sign(id), true, false},
		"ID for another":          {s.sign(id.With(object{"aud": "spa"})), false, false},
		"ID of another party":     {s.sign(id.With(object{"azp": "spa"})), false, false},
		"ID of nobody":            {s.sign(id.With(object{"sub": ""})), false, false},
		"expired ID":              {s.sign(id.With(object{"exp": 1})), false, false},
		"forged ID":               {newSigner(s.id).sign(id), false, false},
		"logout":                  {s.sign(logout.With(object{"azp": ""})), false, true},
		"logout for another":      {s.sign(logout.With(object{"aud": "spa"})), false, false},
		"forged logout":           {newSigner(s.id).sign(logout), false, false},
		"logout of another realm": {s.sign(logout.With(object{"iss": "https://other"})), false, false},
	} {
		if _, err := v.IdentityOfID(t.Context(), c.raw); errors.Is(err, ErrInvalid) == c.isID {
			t.Errorf("%s as an ID token: %v", name, err)
		}
		if _, err := v.VerifyLogout(t.Context(), c.raw); errors.Is(err, ErrInvalid) == c.isLogout {
			t.Errorf("%s as a logout token: %v", name, err)
		}
	}
}
