package proxy

import (
	"cmp"
	"fmt"
	"iter"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// Trust says which peers may speak for a client. The zero value trusts nobody.
type Trust struct {
	Proxies []netip.Prefix
	// ClientAddressHeader is the one header in which they name the client: a list of
	// addresses, or Forwarded (RFC 7239). The default is X-Forwarded-For.
	ClientAddressHeader string
}

// Client returns the address of the client behind r, and whether it used HTTPS.
// It fails if a trusted proxy names a client that is no address.
func (t Trust) Client(r *http.Request) (addr netip.Addr, secure bool, err error) {
	o, err := t.origin(r)
	return o.client, o.secure, err
}

// An origin is where a request came from.
type origin struct {
	peer, client netip.Addr
	// relayed is set when the peer is a trusted proxy.
	relayed bool
	secure  bool
}

func (t Trust) origin(r *http.Request) (origin, error) {
	peer, _ := parseHop(r.RemoteAddr) // The peer of a Unix socket has no address.
	o := origin{peer: peer, client: peer, relayed: t.trusts(peer), secure: r.TLS != nil}
	if !o.relayed {
		return o, nil
	}
	for proto := range backwards(r.Header[forwardedProto]) {
		o.secure = isSecure(proto)
		break
	}
	// Each proxy appends its own peer, so whatever stands left of the first untrusted hop is hearsay.
	name := t.header()
	for hop := range backwards(r.Header[name]) {
		if name == forwarded {
			if proto := forwardedParam(hop, "proto"); proto != "" {
				o.secure = isSecure(proto)
			}
			hop = forwardedParam(hop, "for")
		}
		var ok bool
		if o.client, ok = parseHop(hop); !ok {
			return o, fmt.Errorf("%s from a trusted proxy names %.64q, which is not an address", name, hop)
		}
		if !t.trusts(o.client) {
			break
		}
	}
	return o, nil
}

func (t Trust) header() string {
	return http.CanonicalHeaderKey(cmp.Or(t.ClientAddressHeader, forwardedFor))
}

func (t Trust) trusts(addr netip.Addr) bool {
	for _, p := range t.Proxies {
		if p.Contains(addr) {
			return true
		}
	}
	return false
}

func isSecure(proto string) bool {
	return strings.EqualFold(proto, "https") || strings.EqualFold(proto, "wss")
}

// parseHop reads an address with or without a port.
func parseHop(s string) (netip.Addr, bool) {
	if rest, bracketed := strings.CutPrefix(s, "["); bracketed {
		s, _, _ = strings.Cut(rest, "]")
	} else if strings.Count(s, ":") == 1 {
		s, _, _ = strings.Cut(s, ":")
	}
	addr, err := netip.ParseAddr(s)
	return addr.Unmap().WithZone(""), err == nil
}

// backwards yields the items of a list header, last first. It pays no heed to
// quotes, or a client could open one that swallows what the proxy appends.
func backwards(lines []string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, line := range slices.Backward(lines) {
			for line != "" {
				comma := strings.LastIndexByte(line, ',')
				if item := strings.TrimSpace(line[comma+1:]); item != "" && !yield(item) {
					return
				}
				line = line[:max(comma, 0)]
			}
		}
	}
}

// forwardedParam returns one parameter of an element of the Forwarded header. A proxy
// quotes the client's Host into the element, and that may hold ";for=" or ",for=".
// So the result is "" if the parameter occurs twice, or the element begins inside quotes.
func forwardedParam(element, name string) (value string) {
	seen := false
	for pair := range strings.SplitSeq(element, ";") {
		k, v, _ := strings.Cut(strings.TrimSpace(pair), "=")
		wanted := strings.EqualFold(k, name)
		if wanted && seen || strings.Count(pair, `"`)%2 != 0 {
			return ""
		}
		if wanted {
			seen, value = true, strings.Trim(v, `"`)
		}
	}
	return value
}
