// Package javaregex matches regular expressions in Java's syntax, with Java's meaning.
//
// A pattern is rewritten with every class and every case-insensitive letter spelt
// out, since Go's \s, \w, dot and case folding all differ from Java's. It then runs
// on package regexp, in linear time, or where it needs backtracking on regexp2,
// under a time limit. Syntax that is not rewritten faithfully is refused.
package javaregex

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/dlclark/regexp2/v2"
)

const (
	timeout    = 250 * time.Millisecond
	maxPattern = 16 << 10
	// maxRewritten bounds a pattern once its classes are spelt out.
	maxRewritten = 1 << 20
)

// ErrCostly is a match that ran out of time or memory. It leaves out regexp2's own text, which quotes the input.
var ErrCostly = errors.New("the pattern took too long to match")

// A Pattern is safe for concurrent use.
type Pattern struct {
	linear       *regexp.Regexp
	backtracking *regexp2.Regexp
}

// Compile prepares a pattern for matching whole strings.
func Compile(source string) (*Pattern, error) {
	t, err := translate(source, true)
	if err != nil {
		return nil, err
	}
	whole := `\A(?:` + string(t.out) + `)\z`
	if !t.backtracks {
		// It refuses counts above 1000, which regexp2 takes.
		if linear, err := regexp.Compile(whole); err == nil {
			return &Pattern{linear: linear}, nil
		}
	}
	backtracking, err := compileBacktracking(whole)
	return &Pattern{backtracking: backtracking}, err
}

func compileBacktracking(rewritten string) (*regexp2.Regexp, error) {
	re, err := regexp2.Compile(rewritten)
	if err != nil {
		return nil, errors.New("it is not a valid regular expression")
	}
	re.MatchTimeout = timeout
	return re, nil
}

// Matches reports whether the pattern matches all of text.
func (p *Pattern) Matches(text string) (bool, error) {
	if p.linear != nil {
		return p.linear.MatchString(text), nil
	}
	matches, err := p.backtracking.MatchString(text)
	if err != nil {
		return false, ErrCostly
	}
	return matches, nil
}

// Replace is Java's String.replaceAll, or without all its replaceFirst.
func Replace(source, text, replacement string, all bool) (string, error) {
	t, err := translate(source, false)
	if err != nil {
		return "", err
	}
	re, err := compileBacktracking(string(t.out))
	if err != nil {
		return "", err
	}
	var b strings.Builder
	end, deadline := 0, time.Now().Add(timeout)
	m, err := re.FindStringMatch(text)
	for ; m != nil && time.Now().Before(deadline); m, err = re.FindNextMatch(m) {
		start, length := m.ByteRange()
		b.WriteString(text[end:start])
		if err := t.expand(&b, replacement, m); err != nil {
			return "", err
		}
		if end = start + length; !all {
			return b.String() + text[end:], nil
		}
	}
	if m != nil || err != nil {
		return "", ErrCostly
	}
	return b.String() + text[end:], nil
}

// expand writes a replacement, in which $1 and ${name} are groups and a backslash quotes.
func (t *translator) expand(b *strings.Builder, replacement string, m *regexp2.Match) error {
	r := &reader{source: []rune(replacement)}
	for r.more() {
		switch c := r.next(); {
		case c == '\\' && r.more():
			b.WriteRune(r.next())
		case c == '$':
			group := -1
			if r.take("{") {
				if n, ok := t.names[r.until('}')]; ok {
					group = n
				}
			} else if isDigit(r.peek()) {
				group = r.groupNumber(t.groups)
			}
			if group < 0 || group > t.groups {
				return fmt.Errorf("the replacement %q names a group that does not exist", replacement)
			}
			b.WriteString(m.GroupByNumber(group).String())
		case c == '\\':
			return fmt.Errorf("the replacement %q ends in a backslash", replacement)
		default:
			b.WriteRune(c)
		}
	}
	return nil
}
