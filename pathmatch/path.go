package pathmatch

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// MaxLength is the length in bytes of the longest path that Parse accepts.
const MaxLength = 8192

// ErrAmbiguous is the cause of every refusal of a path that servers could read in two ways.
var ErrAmbiguous = errors.New("ambiguous path")

// ErrTooLong refuses a path of more than MaxLength bytes.
var ErrTooLong = fmt.Errorf("the path is longer than %d bytes", MaxLength)

// innerSlash stands for an encoded slash in a reading. It is free, since control bytes are refused.
const innerSlash = "\x00"

// A Path is a request path that is safe to match and to forward.
type Path struct {
	sent     string
	resolved string
	main     reading
	others   []reading
	dots     bool
}

// A reading is one way in which a server may understand a path: decoded, with no trailing slash.
type reading struct {
	path     string // the root is ""
	trailing bool
}

// String returns the path to forward: as it was sent, less dot segments and doubled slashes.
func (p Path) String() string { return p.resolved }

// Readings returns each decoded form in which a server may understand the path, the usual one first.
func (p Path) Readings() []string {
	all := []string{p.main.String()}
	for _, r := range p.others {
		if !slices.Contains(all, r.String()) {
			all = append(all, r.String())
		}
	}
	return all
}

// HasEncodedSlash reports whether a segment holds %2F.
func (p Path) HasEncodedSlash() bool { return strings.Contains(p.main.path, innerSlash) }

func (r reading) String() string {
	if r.path == "" {
		return "/"
	}
	return strings.ReplaceAll(r.path, innerSlash, "%2F")
}

// Parse checks the path of a request, which it takes undecoded and without the query.
func Parse(raw string) (Path, error) {
	if len(raw) > MaxLength {
		return Path{}, ErrTooLong
	}
	if !strings.HasPrefix(raw, "/") {
		return Path{}, ambiguous("it does not start with a slash")
	}
	if isPlain(raw) {
		path, trailing := strings.CutSuffix(raw, "/")
		return Path{sent: raw, resolved: raw, main: reading{path, trailing}}, nil
	}
	if strings.ContainsAny(raw, " #?") {
		return Path{}, ambiguous("it holds a bare space, # or ?")
	}
	p := Path{sent: raw}
	var kept []string
	trailing := false
	for segment := range strings.SplitSeq(raw[1:], "/") {
		trailing = true
		switch segment {
		case "":
		case ".":
			p.dots = true
		case "..":
			p.dots = true
			kept = kept[:max(len(kept)-1, 0)]
		default:
			if err := checkSegment(segment); err != nil {
				return Path{}, err
			}
			kept, trailing = append(kept, segment), false
		}
	}
	p.resolved = "/" + strings.Join(kept, "/")
	if trailing && len(kept) > 0 {
		p.resolved += "/"
	}
	p.main = habit{}.read(p.resolved)
	if strings.Contains(p.resolved, ";") || strings.ContainsAny(p.main.path, ";"+innerSlash) {
		p.others = otherReadings(p.resolved, p.main)
	}
	return p, nil
}

// isPlain reports that a path reads the same everywhere, as nearly all do.
func isPlain(raw string) bool {
	for i := 1; i < len(raw); i++ {
		switch c := raw[i]; c {
		case '%', ';', '\\', '#', '?':
			return false
		case '/', '.':
			if raw[i-1] == '/' {
				return false
			}
		default:
			if c <= ' ' || c >= 0x7f {
				return false
			}
		}
	}
	return true
}

func checkSegment(segment string) error {
	decoded, err := url.PathUnescape(segment)
	if err != nil {
		return ambiguous("it holds a % that starts no escape")
	}
	for i := range len(decoded) {
		switch c := decoded[i]; {
		case c < ' ' || c == 0x7f:
			return ambiguous("it holds a control byte")
		case c == '\\':
			return ambiguous("it holds a backslash")
		case isOverlong(decoded[i:]):
			return ambiguous("it holds overlong UTF-8")
		}
	}
	if strings.Contains(decoded, "/") && strings.Contains(decoded, ";") {
		return ambiguous("a segment holds both an encoded slash and a semicolon")
	}
	// A chain of servers may decode twice.
	twice, _ := url.PathUnescape(decoded)
	if hasDotSegment(decoded) || hasDotSegment(twice) {
		return ambiguous("it holds a disguised dot segment")
	}
	return nil
}

// isOverlong reports a longer form of a character, which lax decoders turn into "." or "/".
// Other bytes that are not UTF-8 pass, for apps with URLs in an old code page.
func isOverlong(s string) bool {
	if len(s) < 2 || s[1] < 0x80 {
		return false
	}
	return (s[0] == 0xc0 || s[0] == 0xc1) && s[1] < 0xc0 || s[0] == 0xe0 && s[1] < 0xa0 || s[0] == 0xf0 && s[1] < 0x90
}

func hasDotSegment(decoded string) bool {
	for part := range strings.FieldsFuncSeq(decoded, func(r rune) bool { return r == '/' || r == '\\' }) {
		name, _, _ := strings.Cut(part, ";")
		// Windows drops spaces from the end of a name.
		if name = strings.TrimRight(name, " "); name == "." || name == ".." {
			return true
		}
	}
	return false
}

func ambiguous(why string) error { return fmt.Errorf("%w: %s", ErrAmbiguous, why) }
