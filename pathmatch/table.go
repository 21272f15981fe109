package pathmatch

import (
	"cmp"
	"slices"
	"strings"
)

// A Table maps patterns to values. The cost of a match does not grow with the
// number of patterns. The zero value is empty. It may be read concurrently, but
// not while it changes.
type Table[T comparable] struct {
	exact node[T]
	// folded is nil until a pattern comes that Fold changes: so far, exact serves as both.
	folded *node[T]
}

type entry[T comparable] struct {
	pattern *Pattern
	value   T
}

type node[T comparable] struct {
	children children[T]
	// prefixes holds the distinct lengths of the text before child parameters, longest first.
	prefixes  []int
	hasSuffix bool
	wildcard  *node[T]
	entries   []entry[T] // more than one value is a tie
}

// Add adds a pattern. If it ties with another (see [Pattern.Key]) that has a
// different value, Select refuses the paths for which they would win.
func (t *Table[T]) Add(p *Pattern, value T) {
	folded := foldSegments(p.segments)
	if t.folded == nil && !slices.Equal(folded, p.segments) {
		t.folded = &node[T]{}
		t.exact.copyTo(t.folded)
	}
	t.exact.add(p.segments, entry[T]{p, value})
	if t.folded != nil {
		t.folded.add(folded, entry[T]{p, value})
	}
}

// Remove takes back an Add.
func (t *Table[T]) Remove(p *Pattern, value T) {
	t.exact.remove(p.segments, value)
	if t.folded != nil {
		t.folded.remove(foldSegments(p.segments), value)
	}
}

// find returns the entries of the most specific pattern, as the path is spelt and
// with case ignored. It leaves out the one that c makes needless.
func (t *Table[T]) find(path string, asDirectory bool, c Case) (exact, folded []entry[T]) {
	if c != Insensitive {
		exact = t.exact.find(path, asDirectory)
	}
	if c == Sensitive {
		return exact, nil
	}
	foldedPath := Fold(path)
	if c == Undeclared && t.folded == nil && foldedPath == path {
		return exact, exact
	}
	return exact, cmp.Or(t.folded, &t.exact).find(foldedPath, asDirectory)
}

func foldSegments(segments []segment) []segment {
	folded := slices.Clone(segments)
	for i := range folded {
		folded[i].text = Fold(folded[i].text)
	}
	return folded
}

func (n *node[T]) add(segments []segment, e entry[T]) {
	for _, s := range segments {
		n = n.child(s)
	}
	if !slices.ContainsFunc(n.entries, func(o entry[T]) bool { return o.value == e.value }) {
		n.entries = append(n.entries, e)
	}
}

func (n *node[T]) copyTo(root *node[T]) {
	for _, e := range n.entries {
		root.add(e.pattern.segments, e)
	}
	n.children.each(func(child *node[T]) { child.copyTo(root) })
}

func (n *node[T]) child(s segment) *node[T] {
	if child := n.children.get(edge{s.kind, s.text}); child != nil {
		return child
	}
	child := &node[T]{}
	n.children.add(edge{s.kind, s.text}, child)
	switch {
	case s.kind == wildcard:
		n.wildcard = child
	case s.kind == suffix:
		n.hasSuffix = true
	case s.kind == parameter && !slices.Contains(n.prefixes, len(s.text)):
		n.prefixes = append(n.prefixes, len(s.text))
		slices.SortFunc(n.prefixes, func(a, b int) int { return b - a })
	}
	return child
}

func (n *node[T]) remove(segments []segment, value T) {
	if len(segments) == 0 {
		n.entries = slices.DeleteFunc(n.entries, func(e entry[T]) bool { return e.value == value })
		return
	}
	key := edge{segments[0].kind, segments[0].text}
	child := n.children.get(key)
	if child == nil {
		return
	}
	child.remove(segments[1:], value)
	if len(child.entries) == 0 && child.children.isEmpty() {
		n.children.remove(key)
		if child == n.wildcard {
			n.wildcard = nil
		}
	}
}

// find returns the entries of the most specific pattern for the rest of a path.
// With asDirectory it reads the path as one that names what is inside it.
func (n *node[T]) find(rest string, asDirectory bool) []entry[T] {
	switch {
	case n == nil:
		return nil
	case rest != "":
		if found := n.findBelow(rest, asDirectory); len(found) > 0 {
			return found
		}
	case len(n.entries) > 0 && (!asDirectory || n.wildcard == nil):
		return n.entries
	}
	if n.wildcard == nil {
		return nil
	}
	return n.wildcard.entries
}

func (n *node[T]) findBelow(rest string, asDirectory bool) []entry[T] {
	name, below := rest[1:], ""
	if i := strings.IndexByte(name, '/'); i >= 0 {
		name, below = name[:i], name[i:]
	}
	if found := n.children.get(edge{literal, name}).find(below, asDirectory); len(found) > 0 {
		return found
	}
	for _, length := range n.prefixes {
		if length >= len(name) {
			continue
		}
		if found := n.children.get(edge{parameter, name[:length]}).find(below, asDirectory); len(found) > 0 {
			return found
		}
	}
	if !n.hasSuffix || asDirectory {
		return nil
	}
	for i := strings.LastIndexByte(rest, '/') + 1; i < len(rest); i++ {
		if rest[i] != '.' {
			continue
		}
		if child := n.children.get(edge{suffix, rest[i:]}); child != nil {
			return child.entries
		}
	}
	return nil
}
