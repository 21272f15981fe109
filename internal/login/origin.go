package login

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// An origin is a scheme, a host in lower case, and a port that is empty if it is the scheme's own.
type origin struct{ scheme, host, port string }

// originOf accepts only addresses that every browser reads as net/url does.
func originOf(address string) (origin, bool) {
	scheme, rest, _ := strings.Cut(address, "://")
	if end := strings.IndexAny(rest, "/?#"); end >= 0 {
		rest = rest[:end]
	}
	rest = strings.ToLower(rest)
	if hasControl(address) || strings.Trim(rest, "abcdefghijklmnopqrstuvwxyz0123456789-_.:[]") != "" {
		return origin{}, false
	}
	u, err := url.Parse(scheme + "://" + rest)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.Host != rest {
		return origin{}, false
	}
	o := origin{u.Scheme, u.Hostname(), u.Port()}
	if o.scheme == "http" && o.port == "80" || o.scheme == "https" && o.port == "443" {
		o.port = ""
	}
	return o, true
}

func (o origin) String() string {
	host := o.host
	if strings.Contains(host, ":") {
		host = "[" + host + "]"
	}
	if o.port != "" {
		host += ":" + o.port
	}
	return o.scheme + "://" + host
}

// origins is a list in which a host that begins with "*." stands for every host below.
type origins []origin

func parseOrigins(list []string) (origins, error) {
	var parsed origins
	for _, item := range list {
		plain := strings.TrimSuffix(strings.Replace(item, "://*.", "://", 1), "/")
		o, ok := originOf(plain)
		if !ok || strings.Count(plain, "/") != 2 || strings.ContainsAny(plain, "?#") {
			return nil, fmt.Errorf("%q is not an origin such as https://app.example.com or https://*.example.com", item)
		}
		if strings.Contains(item, "://*.") {
			o.host = "*." + o.host
		}
		parsed = append(parsed, o)
	}
	return parsed, nil
}

func (list origins) contains(o origin) bool {
	return slices.ContainsFunc(list, func(listed origin) bool {
		suffix, isWild := strings.CutPrefix(listed.host, "*")
		return listed.scheme == o.scheme && listed.port == o.port && (listed.host == o.host || isWild && strings.HasSuffix(o.host, suffix))
	})
}

// isLocalPath refuses what a browser would take for another host: "//host", "/\host", "/<tab>/host".
func isLocalPath(s string) bool {
	return strings.HasPrefix(s, "/") && !strings.HasPrefix(s, "//") && !strings.HasPrefix(s, `/\`) && !hasControl(s)
}

func hasControl(s string) bool {
	return strings.ContainsFunc(s, func(c rune) bool { return c < ' ' || c == 0x7f })
}
