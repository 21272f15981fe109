package script

import (
	"errors"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/dop251/goja"
)

// An entry is the value of one attribute.
type entry struct {
	name   string
	values []string
}

func (e *entry) method(r *run, name string) method {
	as := func(convert func(text string) goja.Value) method {
		return unary(func(i goja.Value) goja.Value { return convert(e.values[r.index(i, len(e.values))]) })
	}
	switch name {
	case "size":
		return gives(r.int(len(e.values)))
	case "isEmpty":
		return gives(r.bool(len(e.values) == 0))
	case "asString":
		return as(r.string)
	case "asInt":
		return as(func(text string) goja.Value { return e.integer(r, text, 32) })
	case "asLong":
		return as(func(text string) goja.Value { return e.integer(r, text, 64) })
	case "asDouble":
		return as(func(text string) goja.Value { return e.double(r, text) })
	case "asDate":
		return binary(func(i, pattern goja.Value) goja.Value {
			return r.parseDate(e.name, e.values[r.index(i, len(e.values))], r.text(pattern))
		})
	case "asInetAddress":
		return as(func(text string) goja.Value {
			addr, err := netip.ParseAddr(strings.Trim(text, "[]"))
			if err != nil {
				return r.abort("%s is not an IP address, and names are not looked up", e.name)
			}
			return r.object(address(addr.Unmap().WithZone("")))
		})
	}
	return method{}
}

func (e *entry) integer(r *run, text string, bits int) goja.Value {
	n, err := strconv.ParseInt(text, 10, bits)
	if err != nil {
		r.throw("%s is not an integer of %d bits", e.name, bits)
	}
	return r.vm.ToValue(n)
}

// javaDouble leaves out what only Go reads as a number, such as "inf" and "1_0".
var javaDouble = regexp.MustCompile(`^[+-]?(?:NaN|Infinity|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?[dDfF]?)$`)

func (e *entry) double(r *run, text string) goja.Value {
	text = strings.TrimFunc(text, func(c rune) bool { return c <= ' ' })
	n, err := strconv.ParseFloat(strings.TrimRight(text, "dDfF"), 64)
	if !javaDouble.MatchString(text) || err != nil && !errors.Is(err, strconv.ErrRange) {
		r.throw("%s is not a number", e.name)
	}
	return r.vm.ToValue(n)
}

// An address is a java.net.InetAddress that never asks DNS.
type address netip.Addr

func (a address) method(r *run, name string) method {
	addr := netip.Addr(a)
	switch name {
	case "getHostAddress":
		return gives(r.string(a.String()))
	case "toString":
		return gives(r.string("/" + a.String()))
	case "getAddress":
		var octets []goja.Value
		for _, octet := range addr.AsSlice() {
			octets = append(octets, r.int(int(int8(octet)))) //nolint:gosec // Java's bytes are signed
		}
		return gives(r.array(octets))
	case "isLoopbackAddress":
		return gives(r.bool(addr.IsLoopback()))
	case "isAnyLocalAddress":
		return gives(r.bool(addr.IsUnspecified()))
	case "isLinkLocalAddress":
		return gives(r.bool(addr.IsLinkLocalUnicast()))
	case "isMulticastAddress":
		return gives(r.bool(addr.IsMulticast()))
	case "isSiteLocalAddress":
		return gives(r.bool(addr.Is4() && addr.IsPrivate() || netip.MustParsePrefix("fec0::/10").Contains(addr)))
	case "getHostName", "getCanonicalHostName", "isReachable":
		return r.missing(name, "scripts do no I/O")
	}
	return method{}
}

// String writes an IPv6 address as Java does, with all eight groups.
func (a address) String() string {
	addr := netip.Addr(a)
	if addr.Is4() {
		return addr.String()
	}
	groups := strings.Split(addr.StringExpanded(), ":")
	for i, group := range groups {
		groups[i] = strings.TrimLeft(group[:3], "0") + group[3:]
	}
	return strings.Join(groups, ":")
}
