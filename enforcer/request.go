package enforcer

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/pathmatch"
)

// maxMethods bounds the decisions that one request can ask for through _method.
const maxMethods = 4

// parsePath also keeps other spellings of the proxy's own paths from the app.
func parsePath(raw string) (pathmatch.Path, error) {
	p, err := pathmatch.Parse(raw)
	if err == nil && (strings.Contains(raw, "/.") || strings.Contains(raw, "%")) && strings.HasPrefix(p.Readings()[0], "/.pep/") {
		return pathmatch.Path{}, malformed("paths under /.pep/ are the proxy's own")
	}
	return p, err
}

// appendMethods appends the request's method, and each that a framework might take from the query.
func appendMethods(methods []string, r *http.Request) ([]string, error) {
	methods = append(methods, r.Method)
	for pair := range strings.FieldsFuncSeq(r.URL.RawQuery, func(c rune) bool { return c == '&' || c == ';' }) {
		key, value, _ := strings.Cut(pair, "=")
		if !isMethodKey(key) {
			continue
		}
		method, err := url.QueryUnescape(value)
		if err != nil {
			return nil, malformed("the query's _method cannot be decoded")
		}
		if method = strings.ToUpper(strings.TrimSpace(method)); method == "" || slices.Contains(methods, method) {
			continue
		}
		if len(methods) == maxMethods {
			return nil, malformed("the query names too many methods in _method")
		}
		methods = append(methods, method)
	}
	return methods, nil
}

// isMethodKey knows the spellings that PHP and Rack turn into _method too:
// ".method", "+_method", "_method[]", "[_method]".
func isMethodKey(key string) bool {
	if len(key) < len("_method") {
		return false
	}
	if before, _, ok := strings.Cut(key, "%00"); ok {
		key = before
	}
	if decoded, err := url.QueryUnescape(key); err == nil {
		key = decoded
	}
	key = strings.TrimLeft(key, " []")
	if i := strings.IndexAny(key, "[]"); i >= 0 {
		key = key[:i]
	}
	return strings.EqualFold(key, "_method") || strings.EqualFold(key, ".method")
}

func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions && r.ContentLength == 0 && r.Header.Get("Upgrade") == "" &&
		r.Header.Get("Origin") != "" && r.Header.Get("Access-Control-Request-Method") != ""
}

// isNavigation reports that a browser is opening a page, and can be sent elsewhere and back.
func isNavigation(r *http.Request) bool {
	if r.Method != http.MethodGet && r.Method != http.MethodHead || isAPICall(r) {
		return false
	}
	// Browsers send Sec-Fetch-Mode only over https and to localhost.
	return r.Header.Get("Sec-Fetch-Mode") == "navigate" || strings.Contains(r.Header.Get("Accept"), "text/html")
}

// isAPICall reports a request that a script made, to which a page is no answer.
func isAPICall(r *http.Request) bool {
	if mode := r.Header.Get("Sec-Fetch-Mode"); mode != "" {
		return mode != "navigate"
	}
	accept := r.Header.Get("Accept")
	return r.Header.Get("Sec-Websocket-Key") != "" || strings.EqualFold(r.Header.Get("Upgrade"), "websocket") ||
		strings.EqualFold(r.Header.Get("X-Requested-With"), "XMLHttpRequest") ||
		strings.Contains(accept, "json") && !strings.Contains(accept, "text/html")
}
