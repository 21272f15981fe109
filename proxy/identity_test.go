package proxy

import (
	"net/url"
	"strings"
	"testing"

	"golang.org/x/net/http/httpguts"
)

func TestEncode(t *testing.T) {
	for in, want := range map[string]string{
		"a+b@example.com": "a+b@example.com", "My Album": "My Album", "Zoë": "Zo%C3%AB",
		"user,admin": "user%2Cadmin", "100%": "100%25", " admin ": "%20admin%20", "a\r\nb": "a%0D%0Ab",
	} {
		if got := encode(in); got != want {
			t.Errorf("%q became %q, want %q", in, got, want)
		}
	}
}

func FuzzEncodeList(f *testing.F) {
	f.Add("admin ", "a,b")
	f.Add("%2C", "\x00\xff")
	f.Fuzz(func(t *testing.T, a, b string) {
		value := encodeList([]string{a, b})
		items := strings.Split(value, ",")
		if !httpguts.ValidHeaderFieldValue(value) || len(items) != 2 {
			t.Fatalf("got %q", value)
		}
		for i, want := range []string{a, b} {
			if got, err := url.PathUnescape(strings.TrimSpace(items[i])); err != nil || got != want {
				t.Errorf("%q reads as %q, want %q", items[i], got, want)
			}
		}
	})
}

func TestIdentityHeadersValidate(t *testing.T) {
	for want, names := range map[string]IdentityHeaders{
		"not a header name":  {Subject: "X User"},
		"names two":          {Subject: "x_auth_email"},
		"Authorization":      {Subject: "authorization"},
		"X-Forwarded-Proto":  {Roles: "X-Forwarded-Proto"},
		"meaning of its own": {Roles: "Connection"},
	} {
		if err := names.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	// Apps that were made for other proxies expect these.
	if err := (IdentityHeaders{Username: "X-Forwarded-User", Email: "Remote-Email", Roles: "-", Groups: "-"}).Validate(); err != nil {
		t.Error(err)
	}
}
