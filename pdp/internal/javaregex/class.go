package javaregex

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
)

// class reads a character class, after its '['.
func (t *translator) class(depth int) set {
	const maxDepth = 20
	if depth > maxDepth {
		t.fail("classes are nested more than %d deep", maxDepth)
	}
	negated := t.take("^")
	result := t.union(depth)
	for t.take("&&") {
		if t.peek() == ']' || t.peek() == '&' {
			t.fail("&& needs a class on each side")
		}
		result = result.inverse().with(t.union(depth).inverse()).inverse()
	}
	if !t.take("]") {
		t.fail("a character class is not closed")
	}
	if negated {
		return result.inverse()
	}
	return result
}

// union reads the members of a class up to its end or an &&.
func (t *translator) union(depth int) set {
	var result set
	if t.skipComments(); t.sees("&&") {
		t.fail("&& needs a class on each side")
	}
	for first := true; t.more() && !t.sees("&&") && (first || t.peek() != ']'); first = false {
		if t.take("[") {
			result = result.with(t.class(depth + 1))
		} else {
			result = result.with(t.member())
		}
		t.skipComments()
	}
	return result
}

// member reads a character, a range or a predefined class.
func (t *translator) member() set {
	s, low := t.classAtom()
	if t.skipComments(); low == end || t.sees("-]") || t.sees("-[") || !t.take("-") {
		return s
	}
	t.skipComments()
	_, high := t.classAtom()
	if high < low {
		t.fail("a range of characters is not valid")
		return nil
	}
	return t.folded(set{{low, high}})
}

func (t *translator) classAtom() (set, rune) {
	c := t.next()
	if c == '\\' {
		return t.escapedSet()
	}
	return t.folded(set{{c, c}}), c
}

// escapedSet reads what follows a backslash. It also returns the one character
// that was meant, or end for a class.
func (t *translator) escapedSet() (set, rune) {
	c := t.next()
	if !isLetter(c) {
		c = t.escapedRune(c)
		return t.folded(set{{c, c}}), c
	}
	lower := c | 0x20
	s := predefined(lower)
	if lower == 'p' {
		s = t.property()
	}
	switch {
	case s == nil:
		c = t.escapedRune(c)
		return t.folded(set{{c, c}}), c
	case c != lower:
		return s.inverse(), end
	}
	return s, end
}

func (t *translator) escapedRune(c rune) rune {
	if i := strings.IndexRune("tnrfae", c); i >= 0 {
		return rune("\t\n\r\f\a\x1b"[i])
	}
	switch {
	case c == '0' && '0' <= t.peek() && t.peek() <= '7':
		value := rune(0)
		for n := 0; n < 3 && '0' <= t.peek() && t.peek() <= '7' && value < 0o40; n++ {
			value = value*8 + t.next() - '0'
		}
		return value
	case c == 'x' && t.take("{"):
		return t.hex(t.until('}'))
	case c == 'x':
		return t.hex(string([]rune{t.next(), t.next()}))
	case c == 'u':
		unit := func() rune { return t.hex(string([]rune{t.next(), t.next(), t.next(), t.next()})) }
		high := unit()
		if utf16.IsSurrogate(high) && t.take(`\u`) {
			return utf16.DecodeRune(high, unit())
		}
		return high
	case c == 'c' && t.more():
		return t.next() ^ 0x40
	case c == end:
		t.fail("it ends in a backslash")
	case isLetter(c) || isDigit(c):
		t.fail(`\%c is not supported`, c)
	}
	return max(c, 0)
}

func (t *translator) hex(digits string) rune {
	value, err := strconv.ParseUint(digits, 16, 21)
	if err != nil || value > unicode.MaxRune {
		t.fail("%q is not a character's number in hexadecimal", digits)
		return 0
	}
	return rune(value)
}

func predefined(letter rune) set {
	switch letter {
	case 'd':
		return ranges("09")
	case 'w':
		return ranges("09AZ__az")
	case 's':
		return ranges("\t\r  ")
	case 'h':
		return ranges("\t\t  \u00a0\u00a0\u1680\u1680\u180e\u180e\u2000\u200a\u202f\u202f\u205f\u205f\u3000\u3000")
	case 'v':
		return ranges("\n\r\u0085\u0085\u2028\u2029")
	}
	return nil
}

// property reads the name after \p: a POSIX class, a general category or a script.
func (t *translator) property() set {
	name := string(t.next())
	if name == "{" {
		name = t.until('}')
	}
	if t.ignoreCase {
		switch strings.TrimPrefix(name, "Is") {
		case "Lu", "Ll", "Lt":
			return fromTable(unicode.Lu).with(fromTable(unicode.Ll)).with(fromTable(unicode.Lt))
		}
		if name == "Lower" || name == "Upper" {
			name = "Alpha"
		}
	}
	posix := map[string]string{
		"Lower": "az", "Upper": "AZ", "ASCII": "\x00\x7f", "Alpha": "AZaz", "Digit": "09", "Alnum": "09AZaz",
		"Punct": "!/:@[`{~", "Graph": "!~", "Print": " ~", "Blank": "\t\t  ", "Cntrl": "\x00\x1f\x7f\x7f",
		"XDigit": "09AFaf", "Space": "\t\r  ",
	}
	bare, prefixed := strings.CutPrefix(name, "Is")
	switch {
	case posix[name] != "":
		return ranges(posix[name])
	case unicode.Categories[bare] != nil:
		return fromTable(unicode.Categories[bare])
	case prefixed && unicode.Scripts[bare] != nil:
		return fromTable(unicode.Scripts[bare])
	case name == "IsLetter":
		return fromTable(unicode.L)
	case name == "IsAlphabetic":
		return fromTable(unicode.L).with(fromTable(unicode.Nl)).with(fromTable(unicode.Other_Alphabetic))
	}
	t.fail(`\p{%s} is not supported`, name)
	return set{}
}

// folded adds the other cases of a set's letters, where case is ignored: of
// ASCII letters alone, unless the flag u is set too.
func (t *translator) folded(s set) set {
	if !t.ignoreCase {
		return s
	}
	var others set
	if !t.unicodeCase {
		for c := 'A'; c <= 'Z'; c++ {
			if s.has(c) || s.has(c|0x20) {
				others = append(others, span{c, c}, span{c | 0x20, c | 0x20})
			}
		}
		return s.with(others)
	}
	if s[0].low == s[0].high {
		lower := unicode.ToLower(unicode.ToUpper(s[0].low))
		s = s.with(set{{lower, lower}})
	}
	for _, r := range unicode.CaseRanges {
		for c := rune(r.Lo); c <= rune(r.Hi); c++ { //nolint:gosec // code points
			if upper := unicode.ToUpper(c); s.has(upper) || s.has(unicode.ToLower(upper)) {
				others = append(others, span{c, c})
			}
		}
	}
	return s.with(others)
}
