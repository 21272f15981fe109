package login

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

// changesState reports a request that another site must not be able to make in a person's name.
func changesState(r *http.Request) bool {
	if r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodOptions {
		return true
	}
	// An ingress keeps Upgrade to itself, and over HTTP/2 there is no key.
	h := r.Header
	return len(h["Upgrade"])+len(h["Sec-Websocket-Key"])+len(h["Sec-Websocket-Version"]) > 0 ||
		h.Get("Sec-Fetch-Mode") == "websocket" || namesMethod(r.URL.RawQuery)
}

// namesMethod reports a query from which a framework might take another method.
func namesMethod(query string) bool {
	for pair := range strings.FieldsFuncSeq(query, func(c rune) bool { return c == '&' || c == ';' }) {
		key, _, _ := strings.Cut(pair, "=")
		if decoded, err := url.QueryUnescape(key); err == nil {
			key = decoded
		}
		if key = strings.ToLower(strings.TrimLeft(key, " []")); strings.HasPrefix(key, "_method") || strings.HasPrefix(key, ".method") {
			return true
		}
	}
	return false
}

// isOwn reports that a request comes from the app's own pages, from an origin
// in also, or from no page at all. http.CrossOriginProtection would not do: it
// passes WebSocket handshakes, and knows neither public-url nor the scheme.
func (s *Service) isOwn(v visit, also origins) bool {
	site := v.Header.Get("Sec-Fetch-Site")
	vouched := site == "same-origin" || site == "none"
	source := v.Header.Get("Origin")
	if source == "" {
		if vouched {
			return true
		}
		if source = v.Referer(); source == "" {
			return site == ""
		}
	}
	from, ok := originOf(source)
	switch {
	case !ok:
		// Under Referrer-Policy: no-referrer, even the app's own forms say "null".
		return vouched
	case also.contains(from):
		return true
	}
	return (vouched || site == "") && (from == v.at || from == v.home)
}

func crossOrigin(v visit) error {
	source := v.Header.Get("Origin")
	if source == "" {
		source, _, _ = strings.Cut(v.Referer(), "?")
	}
	return fmt.Errorf("%w: %.100q is not %s; check public-url, or add it to login.trusted-origins", enforcer.ErrCrossOrigin, source, v.home)
}
