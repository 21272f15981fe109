package proxy

import (
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/pep-proxy/pep-proxy/internal/page"
)

// cleanHeaders gives the request new headers, with only what its sender is entitled to say.
func (x *exchange) cleanHeaders() {
	in := x.request.Header
	out := make(http.Header, len(in)+addedHeaders)
	for name, values := range in {
		switch x.gate.roles.of(name) {
		case ordinary, essential:
			out[name] = slices.Clip(values)
		case forwarding:
			if x.origin.relayed && !isLookAlike(name) {
				out[name] = slices.Clip(values)
			}
		case hopByHop, identity, override:
		}
	}
	for name := range backwards(in["Connection"]) {
		if !strings.EqualFold(name, "keep-alive") {
			delete(out, http.CanonicalHeaderKey(name))
		}
	}
	// Any other upgrade, such as to h2c, would be a tunnel for requests that nobody judges.
	if httpguts.HeaderValuesContainsToken(in["Connection"], "upgrade") && httpguts.HeaderValuesContainsToken(in["Upgrade"], "websocket") {
		out["Connection"], out["Upgrade"] = []string{"Upgrade"}, []string{"websocket"}
	}
	if httpguts.HeaderValuesContainsToken(in["Te"], "trailers") {
		out["Te"] = []string{"trailers"}
	}
	x.request.Header = out
	x.setForwarding(out)
}

func (x *exchange) setForwarding(h http.Header) {
	o := &x.origin
	// Hops left of the client are its own word, and many apps read the leftmost.
	switch {
	case !o.client.IsValid():
		delete(h, forwardedFor)
	case o.client == o.peer:
		x.set(h, forwardedFor, o.client.String())
	default:
		x.set(h, forwardedFor, o.client.String()+", "+o.peer.String())
	}
	if o.secure {
		x.set(h, forwardedProto, "https")
	} else {
		x.set(h, forwardedProto, "http")
	}
	if h[forwardedHost] == nil {
		x.set(h, forwardedHost, x.request.Host)
	}
}

// vouch sets in h what the app learns of an allowed request.
func (x *exchange) vouch(h http.Header, evenEmpty bool) {
	g, v := x.gate, &x.Verdict
	for i, value := range g.encoder.values(v.Caller.Identity, v.Resource, v.Scopes) {
		if name := g.names[i]; name != "" && (value != "" || evenEmpty) {
			x.set(h, name, value)
		}
	}
	x.set(h, page.RequestIDHeader, x.ID)
	if v.RPT != "" {
		h["Authorization"] = []string{"Bearer " + v.RPT}
	}
	if lines := h["Cookie"]; g.o.LoginCookie != "" && slices.ContainsFunc(lines, func(l string) bool { return strings.Contains(l, g.o.LoginCookie) }) {
		if rest := withoutCookie(lines, g.o.LoginCookie); rest != "" || evenEmpty {
			h["Cookie"] = []string{rest}
		} else {
			delete(h, "Cookie")
		}
	}
}

// withoutCookie leaves the other cookies as they are, even those that net/http would not accept.
func withoutCookie(lines []string, name string) string {
	var b strings.Builder
	for _, line := range lines {
		for pair := range strings.SplitSeq(line, ";") {
			pair = strings.Trim(pair, " \t")
			if key, _, _ := strings.Cut(pair, "="); pair == "" || strings.TrimRight(key, " \t") == name {
				continue
			}
			if b.Len() > 0 {
				b.WriteString("; ")
			}
			b.WriteString(pair)
		}
	}
	return b.String()
}

const maxRequestIDLength = 128

// requestID keeps a trusted proxy's id, so that both logs tell of the same request.
func requestID(h http.Header, relayed bool) string {
	if ids := h[page.RequestIDHeader]; relayed && len(ids) == 1 && isRequestID(ids[0]) {
		return ids[0]
	}
	return page.NewRequestID()
}

func isRequestID(id string) bool {
	for i := range len(id) {
		if !isAlphanumeric(id[i]) && strings.IndexByte("-_.:=", id[i]) < 0 {
			return false
		}
	}
	return id != "" && len(id) <= maxRequestIDLength
}
