package javaregex

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A set of characters is a sorted list of spans that do not touch.
type set []span

type span struct{ low, high rune }

// ranges reads a set from the first and last character of each span.
func ranges(ends string) set {
	var s set
	for pair := range slices.Chunk([]rune(ends), 2) {
		s = append(s, span{pair[0], pair[1]})
	}
	return s
}

func fromTable(table *unicode.RangeTable) set {
	var s set
	add := func(low, high, stride rune) {
		if stride == 1 {
			s = append(s, span{low, high})
			return
		}
		for c := low; c <= high; c += stride {
			s = append(s, span{c, c})
		}
	}
	for _, r := range table.R16 {
		add(rune(r.Lo), rune(r.Hi), rune(r.Stride))
	}
	for _, r := range table.R32 {
		add(rune(r.Lo), rune(r.Hi), rune(r.Stride)) //nolint:gosec // code points
	}
	return s.with(nil)
}

func (s set) has(c rune) bool {
	return slices.ContainsFunc(s, func(r span) bool { return r.low <= c && c <= r.high })
}

// with returns the union. The spans of other may be in any order.
func (s set) with(other set) set {
	all := slices.Concat(s, other)
	slices.SortFunc(all, func(a, b span) int { return cmp.Compare(a.low, b.low) })
	merged := all[:0]
	for _, r := range all {
		if last := len(merged) - 1; last >= 0 && r.low <= merged[last].high+1 {
			merged[last].high = max(merged[last].high, r.high)
		} else {
			merged = append(merged, r)
		}
	}
	return merged
}

func (s set) inverse() set {
	var gaps set
	next := rune(0)
	for _, r := range s {
		if r.low > next {
			gaps = append(gaps, span{next, r.low - 1})
		}
		next = r.high + 1
	}
	if next <= unicode.MaxRune {
		gaps = append(gaps, span{next, unicode.MaxRune})
	}
	return gaps
}

// String writes the set in syntax that regexp and regexp2 read alike.
func (s set) String() string {
	if len(s) == 0 {
		return `[^\x{0}-\x{10ffff}]`
	}
	var b strings.Builder
	for _, r := range s {
		if fmt.Fprintf(&b, `\x{%x}`, r.low); r.high > r.low {
			fmt.Fprintf(&b, `-\x{%x}`, r.high)
		}
	}
	return "[" + b.String() + "]"
}
