package proxy

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/net/http/httpguts"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// IdentityHeaders names the headers that tell an app who is calling and what was granted.
// An empty name stands for the default: X-Auth-Subject, X-Auth-Username and so on.
// The name "-" leaves a header out.
//
// Lists are joined by commas. Within a value, these bytes of its UTF-8 form are
// percent-encoded: all but printable ASCII, "%", ",", and a space at either end.
type IdentityHeaders struct {
	Subject, Username, Email, Roles, Groups, Resource, Scopes string
}

// identityFields holds one string for each field of IdentityHeaders, in their order.
type identityFields [7]string

func defaultIdentityNames() identityFields {
	return identityFields{"X-Auth-Subject", "X-Auth-Username", "X-Auth-Email", "X-Auth-Roles", "X-Auth-Groups", "X-Auth-Resource", "X-Auth-Scopes"}
}

// names returns the canonical names, with "" for a header that is left out.
func (h IdentityHeaders) names() identityFields {
	names := identityFields{h.Subject, h.Username, h.Email, h.Roles, h.Groups, h.Resource, h.Scopes}
	for i, standard := range defaultIdentityNames() {
		if names[i] = http.CanonicalHeaderKey(cmp.Or(names[i], standard)); names[i] == "-" {
			names[i] = ""
		}
	}
	return names
}

// Validate reports a name that is malformed, used twice, or has another job.
func (h IdentityHeaders) Validate() error {
	taken := fixedRoles()
	for _, name := range h.names() {
		if name == "" {
			continue
		}
		if !httpguts.ValidHeaderFieldName(name) || len(name) > maxNameLength {
			return fmt.Errorf("%q is not a header name of at most %d characters", name, maxNameLength)
		}
		// Not taken.of, which claims every X-Forwarded- name: some apps expect X-Forwarded-User.
		switch taken[string(fold(nil, name))] {
		case ordinary:
			taken.add(identity, name)
		case identity:
			return fmt.Errorf("%q names two identity headers", name)
		default:
			return fmt.Errorf("%q cannot be an identity header: it has a meaning of its own", name)
		}
	}
	return nil
}

// cachedCallers bounds the callers whose header values are kept.
const cachedCallers = 4096

// An identityEncoder makes the values of the identity headers, and keeps them by the caller's digest.
type identityEncoder struct {
	callers *lru.Cache[[32]byte, identityFields]
}

func newIdentityEncoder() identityEncoder {
	callers, _ := lru.New[[32]byte, identityFields](cachedCallers) // Only a size below 1 fails.
	return identityEncoder{callers}
}

func (e identityEncoder) values(caller *pdp.Identity, resource *pdp.Resource, scopes []string) identityFields {
	var values identityFields
	if caller != nil {
		values = e.caller(caller)
	}
	if resource != nil {
		values[5] = encode(resource.Name)
	}
	values[6] = encodeList(scopes)
	return values
}

func (e identityEncoder) caller(id *pdp.Identity) identityFields {
	key := id.Digest()
	values, ok := e.callers.Get(key)
	if !ok {
		values = identityFields{encode(id.Subject), encode(id.Username), encode(id.Email), encodeList(id.Roles), encodeList(id.Groups)}
		e.callers.Add(key, values)
	}
	return values
}

func encodeList(items []string) string {
	if len(items) == 1 {
		return encode(items[0])
	}
	var b strings.Builder
	for i, item := range items {
		if i > 0 {
			b.WriteByte(',')
		}
		b.WriteString(encode(item))
	}
	return b.String()
}

// encode also hides outer spaces, which HTTP would trim: "admin " is not "admin".
func encode(s string) string {
	const digits = "0123456789ABCDEF"
	var out []byte
	for i := range len(s) {
		c := s[i]
		switch {
		case c < ' ' || c > '~' || c == '%' || c == ',' || c == ' ' && (i == 0 || i == len(s)-1):
			if out == nil {
				out = []byte(s[:i])
			}
			out = append(out, '%', digits[c>>4], digits[c&15])
		case out != nil:
			out = append(out, c)
		}
	}
	if out == nil {
		return s
	}
	return string(out)
}
