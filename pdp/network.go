package pdp

import (
	"fmt"
	"net/netip"
	"slices"
)

type networkCondition struct{ ranges []netip.Prefix }

func (r NetworkRule) compile(c *compiler) condition {
	if len(r.Ranges) == 0 {
		c.fault("Ranges", "", "it needs at least one range")
	}
	ranges := make([]netip.Prefix, len(r.Ranges))
	for i, text := range r.Ranges {
		prefix, err := netip.ParsePrefix(text)
		if addr, addrErr := netip.ParseAddr(text); addrErr == nil && addr.Zone() == "" {
			prefix, err = netip.PrefixFrom(addr, addr.BitLen()), nil
		}
		if err != nil {
			c.fault("Ranges", text, "%q is neither a CIDR range, such as 10.0.0.0/8, nor an address", text)
		}
		const mappedBits = 96
		if prefix.Addr().Is4In6() && prefix.Bits() >= mappedBits {
			prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-mappedBits)
		}
		ranges[i] = prefix
	}
	return &networkCondition{ranges}
}

func (e *evaluation) address() (netip.Addr, bool) {
	values := e.attribute(addressAttribute)
	if len(values) != 1 {
		return netip.Addr{}, false
	}
	addr, err := netip.ParseAddr(values[0])
	return addr.Unmap().WithZone(""), err == nil
}

func (c *networkCondition) test(e *evaluation) (vote, error) {
	addr, ok := e.address()
	if !ok {
		return unknown, nil
	}
	return voteOf(slices.ContainsFunc(c.ranges, func(p netip.Prefix) bool { return p.Contains(addr) })), nil
}

func (*networkCondition) reason(e *evaluation, v vote) string {
	switch addr, _ := e.address(); v {
	case permit:
		return fmt.Sprintf("%s is in its ranges", addr)
	case deny:
		return fmt.Sprintf("%s is outside its ranges", addr)
	default:
		return "the client's address is not known"
	}
}
