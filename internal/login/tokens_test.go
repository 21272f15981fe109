package login

import (
	"encoding/base64"
	"strings"
	"testing"
	"time"
)

// If this fails, an upgrade would sign everybody out.
func TestStoredFormat(t *testing.T) {
	const (
		id     = "f8422b8e96df624892c1878494ce8ba64e4253bc16ec80caaa9921e5f98e3a38"
		sealed = "HRPTFO0M0LEougrpWN6y1j9xdBXEk6zQXaOFAlV0haFc1XsYNdGkRJu0JsPXZkTsxXWyttMOyZk+99h2mDQc9h/u6uqoYO/u" +
			"kvhjPb42M+x/cTnJFZghj0gbPaYRpJTC0BKx6TzZvbWrLRc+KEW9Wotg/0Etcwcsa0JSQ6jJvjOoJcwb3ZsiN6WmFZrjO2jxwF0="
	)
	s := &Service{}
	s.o.OIDC.Issuer, s.o.OIDC.ClientID, s.o.Config.ClaimsFrom = "https://sso", "photoz", fromAccessToken
	h := s.handle(visit{home: origin{host: "photos"}}, secret(loginMark+strings.Repeat("A", 43)))
	got, err := h.open(must(base64.StdEncoding.DecodeString(sealed)))
	want := tokens{Access: "a", Refresh: "r", ID: "i", Subject: "s", Received: time.Unix(1, 0).UTC(), Expires: time.Unix(2, 0).UTC()}
	if h.id != id || err != nil || got != want {
		t.Errorf("got %s: %+v, %v", h.id, got, err)
	}
}
