package proxy

import (
	"net/http"
	"net/netip"
	"testing"
)

func TestClient(t *testing.T) {
	const trusted, stranger = "127.0.0.1:9", "192.0.2.1:9"
	for _, c := range []struct {
		name, source, peer string
		headers            []string
		want               string // empty for an error
		secure             bool
	}{
		{"a stranger's word", "", stranger, []string{"X-Forwarded-For: 198.51.100.1", "X-Forwarded-Proto: https"}, "192.0.2.1", false},
		{"no header", "", trusted, nil, "127.0.0.1", false},
		{"rightmost untrusted hop", "", trusted, []string{"X-Forwarded-For: 198.51.100.1, 192.0.2.7, 127.0.0.2"}, "192.0.2.7", false},
		{"several lines", "", trusted, []string{"X-Forwarded-For: 198.51.100.1", "X-Forwarded-For: 192.0.2.7,"}, "192.0.2.7", false},
		{"all trusted", "", trusted, []string{"X-Forwarded-For: 127.0.0.3, 127.0.0.2"}, "127.0.0.3", false},
		{"rubbish left of the client", "", trusted, []string{`X-Forwarded-For: ", 192.0.2.7:44`}, "192.0.2.7", false},
		{"rubbish as the client", "", trusted, []string{"X-Forwarded-For: 192.0.2.7, unknown"}, "", false},
		{"IPv6", "", trusted, []string{"X-Forwarded-For: 2001:db8::1"}, "2001:db8::1", false},
		{"mapped addresses", "", "[::ffff:127.0.0.1]:9", []string{"X-Forwarded-For: ::ffff:192.0.2.7"}, "192.0.2.7", false},
		{"other headers", "", trusted, []string{"Forwarded: for=192.0.2.7", "X-Real-IP: 192.0.2.7", "X_Forwarded_For: 192.0.2.7"}, "127.0.0.1", false},
		{"the nearest scheme", "", trusted, []string{"X-Forwarded-Proto: http, HTTPS"}, "127.0.0.1", true},
		{"a configured header", "x-real-ip", trusted, []string{"X-Real-IP: 192.0.2.7", "X-Forwarded-For: 198.51.100.1"}, "192.0.2.7", false},
		{"Forwarded", "forwarded", trusted, []string{`Forwarded: for=198.51.100.1, For="[2001:db8::1]:4711";proto=https`}, "2001:db8::1", true},
		{"Forwarded after an open quote", "Forwarded", trusted, []string{`Forwarded: for=198.51.100.1;x=", for=192.0.2.7`}, "192.0.2.7", false},
		{"Forwarded with for in the host", "Forwarded", trusted, []string{`Forwarded: host="a;for=198.51.100.1";for=192.0.2.7`}, "", false},
		{"Forwarded with an element in the host", "Forwarded", trusted, []string{`Forwarded: for=192.0.2.7;host="a,for=198.51.100.1"`}, "", false},
		{"Forwarded with a longer element in the host", "Forwarded", trusted, []string{`Forwarded: for=192.0.2.7;host="a,for=198.51.100.1;b"`}, "", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			trust := loopbackTrust()
			trust.ClientAddressHeader = c.source
			addr, secure, err := trust.Client(parse(c.peer, "GET /", c.headers...))
			if (err != nil) != (c.want == "") || err == nil && (addr.String() != c.want || secure != c.secure) {
				t.Errorf("got %v, %v, %v; want %q, %v", addr, secure, err, c.want, c.secure)
			}
		})
	}
}

// Whatever a client sends, the hop that the proxy appends is the client.
func FuzzClient(f *testing.F) {
	for _, seed := range []string{"", "127.0.0.1", `for="`, "[::1", "for=127.0.0.1;proto=https,"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, sent string) {
		for source, hop := range map[string]string{forwardedFor: "192.0.2.7", forwarded: "for=192.0.2.7"} {
			trust := loopbackTrust()
			trust.ClientAddressHeader = source
			addr, _, err := trust.Client(&http.Request{RemoteAddr: "127.0.0.1:9", Header: http.Header{source: {sent + ", " + hop}}})
			if err != nil || addr != netip.MustParseAddr("192.0.2.7") {
				t.Errorf("%s: got %v, %v", source, addr, err)
			}
			addr, _, err = trust.Client(&http.Request{RemoteAddr: "127.0.0.1:9", Header: http.Header{source: {sent}}})
			if err == nil && !addr.IsValid() {
				t.Errorf("%s: no client, and no error", source)
			}
		}
	})
}
