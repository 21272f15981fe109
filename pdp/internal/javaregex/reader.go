package javaregex

import (
	"fmt"
	"slices"
)

const end = -1

// A reader walks a pattern. After a failure it is at the end.
type reader struct {
	source []rune
	at     int
	err    error
}

func (r *reader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
	r.at = len(r.source)
}

func (r *reader) more() bool { return r.at < len(r.source) }

func (r *reader) peek() rune {
	if !r.more() {
		return end
	}
	return r.source[r.at]
}

func (r *reader) next() rune {
	c := r.peek()
	if c != end {
		r.at++
	}
	return c
}

// sees reports whether an ASCII prefix comes next.
func (r *reader) sees(prefix string) bool {
	return len(r.source)-r.at >= len(prefix) && string(r.source[r.at:r.at+len(prefix)]) == prefix
}

func (r *reader) take(prefix string) bool {
	seen := r.sees(prefix)
	if seen {
		r.at += len(prefix)
	}
	return seen
}

// until returns the text before a closing character, and passes both.
func (r *reader) until(closing rune) string {
	n := slices.Index(r.source[r.at:], closing)
	if n < 0 {
		r.fail("%q is missing", closing)
		return ""
	}
	r.at += n + 1
	return string(r.source[r.at-n-1 : r.at-1])
}

// groupNumber takes one digit, and more for as long as they name one of the groups.
func (r *reader) groupNumber(groups int) int {
	n := int(r.next() - '0')
	for isDigit(r.peek()) && n*10+int(r.peek()-'0') <= groups {
		n = n*10 + int(r.next()-'0')
	}
	return n
}

func isDigit(c rune) bool  { return '0' <= c && c <= '9' }
func isLetter(c rune) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
