package javaregex

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

type flags struct{ ignoreCase, unicodeCase, dotAll, multiline, unixLines, comments bool }

type translator struct {
	reader
	flags
	// whole says that the pattern has to match all of the text.
	whole bool

	out []byte
	// atom is where the last thing that can be repeated starts in out, or -1.
	atom       int
	open       []openGroup
	groups     int
	names      map[string]int
	backtracks bool
}

type openGroup struct {
	start int
	outer flags
}

func translate(source string, whole bool) (*translator, error) {
	if len(source) > maxPattern {
		return nil, fmt.Errorf("it is longer than %d bytes", maxPattern)
	}
	t := &translator{reader: reader{source: unquote([]rune(source))}, whole: whole, atom: -1, names: map[string]int{}}
	for t.skipComments(); t.more(); t.skipComments() {
		if t.step(); len(t.out) > maxRewritten {
			t.fail("it is too large")
		}
	}
	if len(t.open) > 0 {
		t.fail("a group is not closed")
	}
	return t, t.err
}

// unquote replaces \Q…\E by escapes.
func unquote(source []rune) []rune {
	var out []rune
	for r, quoting := (&reader{source: source}), false; r.more(); {
		switch {
		case quoting && r.take(`\E`), !quoting && r.take(`\Q`):
			quoting = !quoting
		case quoting:
			out = append(out, []rune(fmt.Sprintf(`\x{%x}`, r.next()))...)
		case r.peek() == '\\' && r.at+1 < len(source):
			out = append(out, r.next(), r.next())
		default:
			out = append(out, r.next())
		}
	}
	return out
}

func (t *translator) skipComments() {
	for t.comments {
		switch c := t.peek(); {
		case c == '#':
			for t.more() && !t.lineEnds().has(t.peek()) {
				t.next()
			}
		case c == ' ' || '\t' <= c && c <= '\r':
			t.next()
		default:
			return
		}
	}
}

func (t *translator) step() {
	switch c := t.next(); c {
	case '(':
		t.openGroup()
	case ')':
		if len(t.open) == 0 {
			t.fail("a ')' closes no group")
			return
		}
		g := t.open[len(t.open)-1]
		t.open, t.flags, t.atom = t.open[:len(t.open)-1], g.outer, g.start
		t.out = append(t.out, ')')
	case '|':
		t.out, t.atom = append(t.out, '|'), -1
	case '*', '+', '?':
		t.repeat(string(c))
	case '{':
		t.repeat(t.count())
	case '[':
		t.emit(t.class(0).String())
	case '.':
		if t.dotAll {
			t.emit(set{}.inverse().String())
		} else {
			t.emit(t.lineEnds().inverse().String())
		}
	case '^':
		t.caret()
	case '$':
		t.dollar(t.multiline)
	case '\\':
		t.escape()
	default:
		t.emit(t.folded(set{{c, c}}).String())
	}
}

func (t *translator) emit(atom string) {
	t.atom = len(t.out)
	t.out = append(t.out, atom...)
}

// emitBacktracking is emit for what package regexp cannot do.
func (t *translator) emitBacktracking(atom string) {
	t.backtracks = true
	t.emit("(?:" + atom + ")")
}

func (t *translator) count() string {
	text := t.until('}')
	low, high, _ := strings.Cut(text, ",")
	from, err := strconv.ParseUint(low, 10, 31)
	to := from
	if high != "" && err == nil {
		to, err = strconv.ParseUint(high, 10, 31)
	}
	switch {
	case err != nil || to < from:
		t.fail("{%s} is not a count", text)
	case strings.HasSuffix(text, ","):
		return fmt.Sprintf("{%d,}", from)
	}
	return fmt.Sprintf("{%d,%d}", from, to)
}

func (t *translator) repeat(quantifier string) {
	if t.atom < 0 {
		t.fail("%s has nothing to repeat", quantifier)
		return
	}
	t.out = append(t.out, quantifier...)
	if t.skipComments(); t.take("?") {
		t.out = append(t.out, '?')
	} else if t.take("+") {
		t.out, t.backtracks = append(slices.Insert(t.out, t.atom, []byte("(?>")...), ')'), true
	}
	t.atom = -1
}

func (t *translator) openGroup() {
	g := openGroup{len(t.out), t.flags}
	t.atom = -1
	opening := "("
	t.skipComments()
	switch start := t.at; {
	case t.take("?="), t.take("?!"), t.take("?<="), t.take("?<!"), t.take("?>"):
		opening, t.backtracks = "("+string(t.source[start:t.at]), true
	case t.take("?<"):
		name := t.until('>')
		if _, taken := t.names[name]; taken || name == "" || !isLetter(rune(name[0])) ||
			strings.ContainsFunc(name, func(c rune) bool { return !isLetter(c) && !isDigit(c) }) {
			t.fail("%q cannot name a group", name)
		}
		t.groups++
		t.names[name] = t.groups
	case t.take("?"):
		if t.readFlags() == ')' {
			return
		}
		opening = "(?:"
	default:
		t.groups++
	}
	const maxDepth = 100
	if t.open = append(t.open, g); len(t.open) > maxDepth {
		t.fail("groups are nested more than %d deep", maxDepth)
	}
	t.out = append(t.out, opening...)
}

// readFlags returns the character that ends them.
func (t *translator) readFlags() rune {
	for on := true; ; {
		switch c := t.next(); c {
		case ')', ':':
			return c
		case '-':
			on = false
		case 'i':
			t.ignoreCase = on
		case 'u':
			t.unicodeCase = on
		case 's':
			t.dotAll = on
		case 'm':
			t.multiline = on
		case 'd':
			t.unixLines = on
		case 'x':
			t.comments = on
		case end:
			t.fail("a group is not closed")
			return end
		default:
			t.fail("the flag %q is not supported", c)
			return end
		}
	}
}

func (t *translator) lineEnds() set {
	if t.unixLines {
		return set{{'\n', '\n'}}
	}
	return set{{'\n', '\n'}, {'\r', '\r'}, {0x85, 0x85}, {0x2028, 0x2029}}
}

// notInCRLF keeps a line from starting or ending between the two characters.
func (t *translator) notInCRLF() string {
	if t.unixLines {
		return ""
	}
	return `(?!(?<=\r)\n)`
}

func (t *translator) caret() {
	if !t.multiline {
		t.emit(`(?:\A)`)
		return
	}
	t.emitBacktracking(`(?!\z)(?:\A|(?<=` + t.lineEnds().String() + `)` + t.notInCRLF() + `)`)
}

func (t *translator) dollar(multiline bool) {
	last := strings.Trim(string(t.source[t.at:]), ")") == "" || len(t.open) == 0 && t.peek() == '|'
	ends := t.lineEnds().String()
	switch {
	case t.whole && last && !t.backtracks: // nothing is left to take a final line end
		t.emit(`(?:\z)`)
	case multiline:
		t.emitBacktracking(t.notInCRLF() + `(?=` + ends + `|\z)`)
	case t.unixLines:
		t.emitBacktracking(`(?=\n?\z)`)
	default:
		t.emitBacktracking(t.notInCRLF() + `(?=(?:\r\n|` + ends + `)?\z)`)
	}
}

func (t *translator) escape() {
	// A mark counts as part of the word that it follows.
	const before, after = `[0-9A-Za-z_]|[\p{L}\p{Nd}]\p{Mn}+`, `[0-9A-Za-z_]|(?<=[\p{L}\p{Nd}]\p{Mn}*)\p{Mn}`
	const boundary = `(?<=` + before + `)(?!` + after + `)|(?<!` + before + `)(?=` + after + `)`
	switch {
	case t.take("A"):
		t.emit(`(?:\A)`)
	case t.take("z"):
		t.emit(`(?:\z)`)
	case t.take("Z"):
		t.dollar(false)
	case t.take("b"):
		t.emitBacktracking(boundary)
	case t.take("B"):
		t.emitBacktracking(`(?!` + boundary + `)`)
	case t.take("R"):
		t.emit(`(?:\r\n|` + predefined('v').String() + `)`)
	case t.take("k<"):
		t.backreference(t.names[t.until('>')])
	case isDigit(t.peek()) && t.peek() != '0':
		t.backreference(t.groupNumber(t.groups))
	default:
		s, _ := t.escapedSet()
		t.emit(s.String())
	}
}

func (t *translator) backreference(group int) {
	switch {
	case group == 0 || group > t.groups:
		t.fail("a back reference names no earlier group")
	case t.ignoreCase:
		t.fail("a back reference that ignores case is not supported")
	default:
		t.emitBacktracking(fmt.Sprintf(`\%d`, group))
	}
}
