package yamledit

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// An entry is a mapping's key and value, or a sequence's item (key is nil).
type entry struct {
	key, value *yaml.Node
}

func entries(n *yaml.Node) []entry {
	var all []entry
	if n.Kind == yaml.SequenceNode {
		for _, item := range n.Content {
			all = append(all, entry{value: item})
		}
		return all
	}
	for i := 0; i+1 < len(n.Content); i += 2 {
		all = append(all, entry{n.Content[i], n.Content[i+1]})
	}
	return all
}

// line identifies an entry of a block collection across edits; it is 0 for a new one.
func (e entry) line() int {
	if e.key != nil {
		return e.key.Line
	}
	return e.value.Line
}

// alone returns a collection of just this entry.
func (e entry) alone() *yaml.Node {
	if e.key != nil {
		return &yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{e.key, e.value}}
	}
	return &yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{e.value}}
}

// A span is a half-open range of lines.
type span struct{ start, end int }

// spans finds the lines of each entry of a block collection that ends before
// line limit. Blank lines and comments between entries belong to none.
func spans(lines []string, n *yaml.Node, limit int) []span {
	indent, all := n.Column-1, entries(n)
	found := make([]span, len(all))
	for i := len(all) - 1; i >= 0; i-- {
		start := min(all[i].line(), limit) - 1
		for all[i].key == nil && start > 0 && !hasDash(lines[start], indent) {
			start--
		}
		end := limit
		for end > start+1 && isGap(lines[end-1], indent) {
			end--
		}
		found[i], limit = span{start, end}, max(start, 1)
	}
	return found
}

func hasDash(line string, indent int) bool {
	return len(line) > indent && line[indent] == '-' && !isComment(line)
}
func isBlank(line string) bool   { return strings.TrimSpace(line) == "" }
func isComment(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "#") }
func indentOf(line string) int   { return len(line) - len(strings.TrimLeft(line, " ")) }

func isGap(line string, indent int) bool {
	return isBlank(line) || isComment(line) && indentOf(line) <= indent || strings.TrimRight(line, " \r\n") == "..."
}

func isBlock(n *yaml.Node) bool {
	return len(n.Content) > 0 && n.Style&(yaml.FlowStyle|yaml.TaggedStyle) == 0 && n.Anchor == ""
}

func bothBlocks(old, now *yaml.Node) bool {
	return old.Kind == now.Kind && isBlock(old) && isBlock(now)
}

// A writer copies the lines of what is unchanged, and encodes the rest.
type writer struct {
	lines []string
	out   []string
	err   error
}

// collection writes lines from..limit, which hold the block collection old, as now.
func (w *writer) collection(old, now *yaml.Node, from, limit int) {
	indent, before, places := old.Column-1, entries(old), spans(w.lines, old, limit)
	kept := map[int]entry{}
	added := map[int][]entry{} // by the line of the entry that they follow
	previous := 0
	for _, e := range entries(now) {
		if e.line() == 0 {
			added[previous] = append(added[previous], e)
		} else {
			kept[e.line()], previous = e, e.line()
		}
	}
	insert := func(after int, spaced bool) {
		for _, e := range added[after] {
			if spaced {
				w.out = append(w.out, "\n")
			}
			w.encode(e.alone(), indent, nil)
		}
	}
	insert(0, false)
	for i, was := range before {
		place := places[i]
		gap := w.lines[min(from, place.start):place.start]
		from = place.end
		e, stays := kept[was.line()]
		if !stays {
			last := i == len(before)-1
			w.out = append(w.out, orphans(gap, last || places[i+1].start > place.end)...)
			continue
		}
		w.out = append(w.out, gap...)
		w.entry(was, e, place, indent)
		insert(was.line(), slices.ContainsFunc(gap, isBlank))
	}
	w.out = append(w.out, w.lines[from:limit]...)
}

// orphans returns what stays of the lines above a deleted entry. A comment goes
// with its entry, unless it also heads the entries that follow.
func orphans(gap []string, standsAlone bool) []string {
	if !standsAlone {
		return gap
	}
	for len(gap) > 0 && isComment(gap[len(gap)-1]) {
		gap = gap[:len(gap)-1]
	}
	for len(gap) > 0 && isBlank(gap[len(gap)-1]) {
		gap = gap[:len(gap)-1]
	}
	return gap
}

func (w *writer) entry(old, now entry, place span, indent int) {
	body := w.lines[place.start:place.end]
	switch {
	case equal(old.value, now.value):
		w.out = append(w.out, body...)
	case !bothBlocks(old.value, now.value):
		w.encode(now.alone(), indent, body)
	case old.value.Line-1 > place.start:
		w.out = append(w.out, body[0])
		w.collection(old.value, now.value, place.start+1, place.end)
	case old.key == nil && hasDash(body[0], indent):
		// The dash shares a line with the first key, which may be the one that goes.
		body[0] = body[0][:indent] + " " + body[0][indent+1:]
		first := len(w.out)
		w.collection(old.value, now.value, place.start, place.end)
		for i := first; i < len(w.out); i++ {
			if line := w.out[i]; !isBlank(line) && !isComment(line) && len(line) > indent {
				w.out[i] = line[:indent] + "-" + line[indent+1:]
				break
			}
		}
	default:
		w.encode(now.alone(), indent, body)
	}
}

// colon stands in for a harmless colon while encoding, since the encoder would
// put quotes around every scope name like album:view in a flow sequence.
const colon = "\uE000"

// encode writes a node afresh, in place of the lines in body. The parser also
// hangs comments from around those lines on the node; they are left out.
func (w *writer) encode(n *yaml.Node, indent int, body []string) {
	replaced := strings.Join(body, "")
	n = clone(n)
	free := true
	Walk(n, func(n *yaml.Node) {
		free = free && !strings.Contains(n.Value+n.HeadComment+n.LineComment+n.FootComment, colon)
	})
	Walk(n, func(n *yaml.Node) {
		for _, comment := range []*string{&n.HeadComment, &n.LineComment, &n.FootComment} {
			if first, _, _ := strings.Cut(*comment, "\n"); !strings.Contains(replaced, first) {
				*comment = ""
			}
		}
		if free && n.Kind == yaml.ScalarNode && n.Style == 0 && n.ShortTag() == "!!str" && harmlessColons(n.Value) {
			n.Value = strings.ReplaceAll(n.Value, ":", colon)
		}
	})
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	if err := encoder.Encode(n); err != nil {
		w.err = err
	}
	encoded := text.String()
	if free {
		encoded = strings.ReplaceAll(encoded, colon, ":")
	}
	for _, line := range splitLines(encoded) {
		if line != "\n" {
			line = strings.Repeat(" ", indent) + line
		}
		w.out = append(w.out, line)
	}
}

func harmlessColons(s string) bool {
	return s != "" && s[0] > '9' && s[0] != ':' && !strings.HasSuffix(s, ":") && !strings.ContainsAny(s, " \t")
}
