package pathmatch

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// Case says how the app treats letter case in paths.
type Case int

const (
	// Undeclared refuses a path that would select another route if case were ignored.
	Undeclared Case = iota
	// Sensitive tells /Admin from /admin.
	Sensitive
	// Insensitive takes /Admin for /admin.
	Insensitive
)

// ErrTie is the cause when no pattern is the most specific for a path.
var ErrTie = errors.New("two routes tie")

// Options say what is known of the app.
type Options struct {
	Case Case
	// Verbatim says that the app gets the path as it was sent, not [Path.String].
	// Dot segments are then refused, and so are doubled slashes that could change the route.
	Verbatim bool
}

// A Match is the most specific pattern for one reading of a path.
type Match[T comparable] struct {
	Pattern *Pattern
	Value   T
	path    string
}

// Path returns the reading that matched: decoded, except for %2F, and with no trailing slash.
func (m Match[T]) Path() string { return reading{path: m.path}.String() }

// Param returns the decoded value of a parameter of the pattern.
func (m Match[T]) Param(name string) (string, bool) {
	i := slices.IndexFunc(m.Pattern.segments, func(s segment) bool { return s.kind == parameter && s.name == name })
	if i < 0 {
		return "", false
	}
	value := m.through(i)
	value = value[strings.LastIndexByte(value, '/')+1:]
	// By characters, since the prefix may be in another case, and so of another length.
	for range m.Pattern.segments[i].text {
		_, size := utf8.DecodeRuneInString(value)
		value = value[size:]
	}
	return strings.ReplaceAll(value, innerSlash, "/"), true
}

// Stem returns Path up to the end of the pattern's last parameter, or "" if it has none.
func (m Match[T]) Stem() string {
	for i, s := range slices.Backward(m.Pattern.segments) {
		if s.kind == parameter {
			return reading{path: m.through(i)}.String()
		}
	}
	return ""
}

// through returns the path up to the end of segment i.
func (m Match[T]) through(i int) string {
	length := 0
	for range i + 1 {
		next := strings.IndexByte(m.path[length+1:], '/')
		if next < 0 {
			return m.path
		}
		length += 1 + next
	}
	return m.path[:length]
}

// Select appends to matches the route of each reading of a path, the usual
// reading first; nothing if that one has no route. A request must satisfy them all.
// The tables count as one, except that of two equal patterns the earlier table's wins.
func Select[T comparable](matches []Match[T], p Path, o Options, tables ...*Table[T]) ([]Match[T], error) {
	if o.Verbatim && p.dots {
		return nil, ambiguous("it holds a dot segment, which the ingress would pass on")
	}
	first := len(matches)
	matches, err := appendMatches(matches, p.main, o.Case, tables)
	if err != nil || len(matches) == first {
		return matches, err
	}
	if o.Verbatim && p.sent != p.resolved {
		if err := checkUnmerged(matches[first], p, o.Case, tables); err != nil {
			return nil, err
		}
	}
	for _, r := range p.others {
		if matches, err = appendMatches(matches, r, o.Case, tables); err != nil {
			return nil, err
		}
	}
	return matches, nil
}

func appendMatches[T comparable](matches []Match[T], r reading, c Case, tables []*Table[T]) ([]Match[T], error) {
	m, err := match(r.path, false, c, tables)
	if err != nil || m.Pattern == nil {
		return matches, err
	}
	if !slices.Contains(matches, m) {
		matches = append(matches, m)
	}
	// The root has no spelling without its slash, so "/" means the pattern "/".
	if !r.trailing || r.path == "" {
		return matches, nil
	}
	if m, err = match(r.path, true, c, tables); m.Pattern != nil && !slices.Contains(matches, m) {
		matches = append(matches, m)
	}
	return matches, err
}

func checkUnmerged[T comparable](merged Match[T], p Path, c Case, tables []*Table[T]) error {
	if len(p.others) > 0 {
		return ambiguous("it holds doubled slashes beside a semicolon or an encoded slash")
	}
	for _, r := range unmergedReadings(p.sent) {
		m, err := match(r.path, false, c, tables)
		if err != nil {
			return err
		}
		if m.Pattern != merged.Pattern || m.Stem() != merged.Stem() {
			return ambiguous("its doubled slashes could change the route")
		}
	}
	return nil
}

func match[T comparable](path string, asDirectory bool, c Case, tables []*Table[T]) (Match[T], error) {
	var exact, folded []entry[T]
	for _, t := range tables {
		e, f := t.find(path, asDirectory, c)
		exact, folded = better(exact, e, asDirectory), better(folded, f, asDirectory)
	}
	found := exact
	if c == Insensitive {
		found = folded
	}
	switch {
	case len(found) > 1:
		return Match[T]{}, fmt.Errorf("%w: %q and %q", ErrTie, found[0].pattern, found[1].pattern)
	case c == Undeclared && !slices.EqualFunc(exact, folded, func(a, b entry[T]) bool { return a.value == b.value }):
		return Match[T]{}, ambiguous("it would select another route if case were ignored")
	case len(found) == 0:
		return Match[T]{}, nil
	}
	return Match[T]{found[0].pattern, found[0].value, path}, nil
}

func better[T comparable](held, next []entry[T], asDirectory bool) []entry[T] {
	if len(held) == 0 || len(next) > 0 && next[0].pattern.beats(held[0].pattern, asDirectory) {
		return next
	}
	return held
}
