package console

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// contentPolicy allows the console's own files and nothing else: no inline
// code or style, no framing, and no parsing of strings as HTML.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// guard keeps other sites away from the console at the configured URL, which may be empty.
func guard(configured string, next http.Handler) http.Handler {
	// The session key is in a header, which no other site can make a browser
	// send. This also keeps other sites from trying tokens.
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("Cross-Origin-Opener-Policy", "same-origin")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		if !isOwnHost(r.Host, configured) {
			http.Error(w, "The console does not answer to this host name. Use an IP address or localhost, or set admin.console.url.", http.StatusMisdirectedRequest)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// isOwnHost stops DNS rebinding, which needs a name that the attacker controls.
func isOwnHost(hostport, configured string) bool {
	host := (&url.URL{Host: hostport}).Hostname()
	if _, err := netip.ParseAddr(host); err == nil || strings.EqualFold(host, "localhost") {
		return true
	}
	u, err := url.Parse(configured)
	return err == nil && host != "" && strings.EqualFold(host, u.Hostname())
}
