package login

import (
	"net/http"
	"strings"
	"testing"
)

func TestCrossOrigin(t *testing.T) {
	t.Parallel()
	const evil, sibling, trusted, fetchSite = "https://evil.example", "https://wiki.example.com", "https://front.example.com", "Sec-Fetch-Site"
	b := newWorld(t).replica(func(o *Options) { o.Config.TrustedOrigins = []string{trusted} }).browser(t).signIn("alice")
	for _, c := range []struct {
		request string
		header  []string
		allowed bool
	}{
		{"POST /", []string{"Origin", site, fetchSite, "same-origin"}, true},
		{"POST /", []string{"Origin", "null", fetchSite, "same-origin"}, true},
		{"POST /", []string{"Origin", site}, true},
		{"POST /", []string{"Referer", site + "/page"}, true},
		{"POST /", nil, true},
		{"POST /", []string{"Origin", trusted, fetchSite, "same-site"}, true},
		{"GET /?payment_method=card", []string{"Origin", evil, fetchSite, "cross-site"}, true},
		{"GET /", []string{"Origin", site, "Upgrade", "websocket"}, true},

		{"POST /", []string{"Origin", evil}, false},
		{"POST /", []string{"Origin", evil, fetchSite, "same-origin"}, false},
		{"PUT /", []string{"Origin", sibling, fetchSite, "same-site"}, false},
		{"DELETE /", []string{"Origin", "http://photos.example.com"}, false},
		{"PROPPATCH /", []string{"Origin", site + ":8443"}, false},
		{"POST /", []string{"Origin", "null"}, false},
		{"POST /", []string{fetchSite, "cross-site"}, false},
		{"POST /", []string{"Origin", site, fetchSite, "cross-site"}, false},
		{"POST /", []string{"Referer", evil + "/" + site}, false},
		{"GET /", []string{"Origin", sibling, "Upgrade", "websocket"}, false},
		{"GET /", []string{"Origin", sibling, "Sec-WebSocket-Key", "x"}, false},
		{"GET /", []string{"Origin", sibling, "Sec-WebSocket-Version", "13"}, false},
		{"GET /?a;%5Fmethod=DELETE", []string{fetchSite, "cross-site"}, false},
	} {
		method, target, _ := strings.Cut(c.request, " ")
		want := map[bool]int{true: http.StatusOK, false: http.StatusForbidden}[c.allowed]
		if got := b.send(method, target, "", c.header...).status; got != want {
			t.Errorf("%s %q: got %d, want %d", c.request, c.header, got, want)
		}
	}
}
