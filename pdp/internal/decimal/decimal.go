// Package decimal compares decimal numbers exactly, whatever their length.
// Floating point would take 100.000000000000001 for at most 100.
package decimal

import (
	"cmp"
	"strings"
)

// A Number has neither leading nor trailing zeros.
type Number struct {
	negative        bool
	whole, fraction string
}

// Parse reads digits, with an optional sign and fraction, and no exponent.
func Parse(text string) (Number, bool) {
	digits, negative := strings.CutPrefix(text, "-")
	if !negative {
		digits = strings.TrimPrefix(digits, "+")
	}
	whole, fraction, dotted := strings.Cut(digits, ".")
	if !allDigits(whole) || dotted && !allDigits(fraction) {
		return Number{}, false
	}
	n := Number{whole: strings.TrimLeft(whole, "0"), fraction: strings.TrimRight(fraction, "0")}
	n.negative = negative && n != Number{}
	return n, true
}

func allDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// Compare returns -1, 0 or 1 as n is below, equal to or above m.
func (n Number) Compare(m Number) int {
	order := 1
	if n.negative == m.negative {
		order = cmp.Or(cmp.Compare(len(n.whole), len(m.whole)), cmp.Compare(n.whole, m.whole), cmp.Compare(n.fraction, m.fraction))
	}
	if n.negative {
		return -order
	}
	return order
}
