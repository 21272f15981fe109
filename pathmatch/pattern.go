package pathmatch

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// kind orders segments from the most specific to the least.
type kind uint8

const (
	literal kind = iota
	parameter
	end // past a pattern's last segment
	suffix
	wildcard
)

type segment struct {
	kind kind
	text string // the literal, the text before a parameter, or the suffix
	name string // of a parameter
}

// A Pattern describes a set of paths; the package comment gives the grammar.
type Pattern struct {
	text     string
	segments []segment
}

var (
	parameterForm = regexp.MustCompile(`^([^{}*]*)\{([\pL\pN_.-]+)\}$`)
	escapeForm    = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)
)

// ParsePattern refuses, with advice, a pattern that could not match what it seems to.
func ParsePattern(text string) (*Pattern, error) {
	segments, err := parseSegments(text)
	if err != nil {
		return nil, fmt.Errorf("path pattern %q: %w", text, err)
	}
	return &Pattern{text, segments}, nil
}

func parseSegments(text string) ([]segment, error) {
	switch {
	case text == "/":
		return nil, nil
	case len(text) > MaxLength:
		return nil, ErrTooLong
	case !strings.HasPrefix(text, "/"):
		return nil, errors.New("it must start with a slash")
	case strings.HasSuffix(text, "/"):
		return nil, errors.New("leave out the last slash, which a request may always add; or end with /* to cover all below")
	case strings.ContainsAny(text, "?#;"):
		return nil, errors.New("the query, the fragment and ;parameters play no part in matching")
	case strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) || r == '\\' }):
		return nil, errors.New("requests with backslashes or control bytes are refused, so it could never match")
	case escapeForm.MatchString(text):
		return nil, errors.New("write it decoded, without % escapes")
	}
	parts := strings.Split(text[1:], "/")
	segments := make([]segment, len(parts))
	for i, part := range parts {
		s, err := parseSegment(part)
		switch {
		case err != nil:
			return nil, err
		case s.kind >= suffix && i < len(parts)-1:
			return nil, errors.New("* may stand only in the last segment; {name} matches any one segment")
		case s.kind == parameter && slices.ContainsFunc(segments, func(o segment) bool { return o.name == s.name }):
			return nil, fmt.Errorf("two parameters are called %q", s.name)
		}
		segments[i] = s
	}
	return segments, nil
}

func parseSegment(part string) (segment, error) {
	switch {
	case part == "" || part == "." || part == "..":
		return segment{}, errors.New("dot segments and doubled slashes are resolved before matching, so it could never match")
	case !strings.ContainsAny(part, "*{}"):
		return segment{kind: literal, text: part}, nil
	case part == "*":
		return segment{kind: wildcard}, nil
	case len(part) > 2 && strings.HasPrefix(part, "*.") && !strings.ContainsAny(part[1:], "*{}"):
		return segment{kind: suffix, text: part[1:]}, nil
	}
	if m := parameterForm.FindStringSubmatch(part); m != nil {
		return segment{kind: parameter, text: m[1], name: m[2]}, nil
	}
	if strings.Contains(part, "*") {
		return segment{}, errors.New("* may stand only as /* or /*.ext")
	}
	return segment{}, errors.New("a parameter is a plain name in braces, such as {id}, and ends its segment")
}

// String returns the pattern as it was written.
func (p *Pattern) String() string { return p.text }

// Key is equal for two patterns that tie: they match the same paths, and neither is more specific.
func (p *Pattern) Key(c Case) string {
	var key strings.Builder
	for _, s := range p.segments {
		key.WriteByte('/')
		if s.kind >= suffix {
			key.WriteByte('*')
		}
		key.WriteString(s.text)
		if s.kind == parameter {
			key.WriteString("{}")
		}
	}
	if c == Sensitive {
		return key.String()
	}
	return Fold(key.String())
}

// Params returns the names of the parameters, in order.
func (p *Pattern) Params() []string {
	var names []string
	for _, s := range p.segments {
		if s.kind == parameter {
			names = append(names, s.name)
		}
	}
	return names
}

// IsLiteral reports that the pattern matches one path only.
func (p *Pattern) IsLiteral() bool {
	return !slices.ContainsFunc(p.segments, func(s segment) bool { return s.kind != literal })
}

func (p *Pattern) at(i int) segment {
	if i < len(p.segments) {
		return p.segments[i]
	}
	return segment{kind: end}
}

// beats reports whether p is more specific than q, when both match one reading.
// It ranks them as node.find does.
func (p *Pattern) beats(q *Pattern, asDirectory bool) bool {
	for i := range max(len(p.segments), len(q.segments)) {
		a, b := p.at(i), q.at(i)
		if asDirectory && min(a.kind, b.kind) == end && a.kind != b.kind {
			return b.kind == end
		}
		if c := cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(len(b.text), len(a.text))); c != 0 {
			return c < 0
		}
	}
	return false
}

// Fold returns the form in which paths are compared when case is ignored.
func Fold(path string) string {
	for i := range len(path) {
		if c := path[i]; c >= 0x80 || 'A' <= c && c <= 'Z' {
			// Through upper case, because some servers compare so: "ı" is then "i".
			return strings.Map(func(r rune) rune { return unicode.ToLower(unicode.ToUpper(r)) }, path)
		}
	}
	return path
}
