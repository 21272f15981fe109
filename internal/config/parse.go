package config

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"gopkg.in/yaml.v3"
)

// The limits on one YAML file.
const (
	maxYAMLSize = 16 << 20
	maxDepth    = 64
	// maxAliased bounds the values that aliases add, a long text counting as several.
	maxAliased = 1_000_000
)

// parseFile is parse for a file that the user named.
func (l *loader) parseFile(file string) (place, bool) {
	text, ok := l.readRoot(file)
	if !ok {
		return place{}, false
	}
	return l.parse(file, text)
}

// parse returns the root of a YAML file as a plain tree, without aliases, merge
// keys or repeated keys.
func (l *loader) parse(file string, text []byte) (place, bool) {
	whole := place{file: file}
	if len(text) > maxYAMLSize {
		l.fail(whole, "is larger than the limit of %d MiB for YAML", maxYAMLSize>>20)
		return whole, false
	}
	documents, err := parseDocuments(text)
	switch {
	case err != nil:
		l.errors.add(syntaxProblem(file, text, err))
		return whole, false
	case len(documents) == 0:
		l.fail(whole, "is empty")
		return whole, false
	case len(documents) > 1:
		l.fail(place{file: file, node: documents[1]}, "a second document begins here, and would be ignored; remove the --- before it")
		return whole, false
	}
	t := tidier{l: l, file: file, anchored: map[*yaml.Node]extent{}}
	root, _ := t.tidy(documents[0], 1)
	return place{file: file, node: root}, !t.stopped
}

// parseDocuments returns the first two documents that are not empty.
func parseDocuments(text []byte) ([]*yaml.Node, error) {
	var roots []*yaml.Node
	for d := yaml.NewDecoder(bytes.NewReader(text)); len(roots) < 2; {
		var doc yaml.Node
		if err := d.Decode(&doc); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if len(doc.Content) == 1 && !isNull(doc.Content[0]) {
			roots = append(roots, doc.Content[0])
		}
	}
	return roots, nil
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

// A tidier rewrites a parsed tree into a plain one, within the limits.
type tidier struct {
	l    *loader
	file string
	// anchored holds the anchored nodes that are finished.
	anchored map[*yaml.Node]extent
	aliased  int
	stopped  bool
}

// An extent measures a tree with its aliases expanded.
type extent struct{ values, depth int }

func (t *tidier) stop(n *yaml.Node, format string, args ...any) {
	if !t.stopped {
		t.l.fail(place{file: t.file, node: n}, format, args...)
	}
	t.stopped = true
}

func (t *tidier) tidy(n *yaml.Node, depth int) (*yaml.Node, extent) {
	if n.Kind == yaml.AliasNode {
		return n.Alias, t.follow(n, depth)
	}
	if depth > maxDepth {
		t.stop(n, "is nested deeper than the limit of %d levels", maxDepth)
	}
	if n.Style&yaml.TaggedStyle != 0 && n.Tag != "!!str" && n.Tag != "!!merge" {
		t.stop(n, "YAML tags are not supported; quote a value that begins with !")
	}
	size := extent{1 + len(n.Value)/32, 1}
	for i := 0; i < len(n.Content) && !t.stopped; i++ {
		child, e := t.tidy(n.Content[i], depth+1)
		n.Content[i] = child
		size = extent{size.values + e.values, max(size.depth, e.depth+1)}
	}
	if n.Kind == yaml.MappingNode && !t.stopped {
		t.flatten(n)
	}
	if n.Anchor != "" {
		t.anchored[n] = size
	}
	return n, size
}

func (t *tidier) follow(alias *yaml.Node, depth int) extent {
	size, finished := t.anchored[alias.Alias]
	t.aliased += size.values
	switch {
	case !finished:
		t.stop(alias, "this alias is inside the value that it stands for")
	case t.aliased > maxAliased:
		t.stop(alias, "aliases expand to more than the limit of %d values", maxAliased)
	case depth+size.depth-1 > maxDepth:
		t.stop(alias, "is nested deeper than the limit of %d levels", maxDepth)
	}
	return size
}

// flatten drops a map's repeated keys, which are errors, and applies its merge key.
func (t *tidier) flatten(n *yaml.Node) {
	seen := make(map[string]*yaml.Node)
	var own, merged []*yaml.Node
	for pair := range slices.Chunk(n.Content, 2) {
		key, value := pair[0], pair[1]
		here := place{file: t.file, node: key}
		if key.Kind != yaml.ScalarNode {
			t.stop(key, "a key must be plain text; quote a value that begins with {")
			return
		}
		if first := seen[key.Value]; first != nil {
			t.l.fail(here, "%s is given twice; the first is on line %d", quote(key.Value), first.Line)
			continue
		}
		seen[key.Value] = key
		if key.Tag != "!!merge" {
			own = append(own, key, value)
			continue
		}
		for _, source := range (place{node: value}).elements() {
			if source.node.Kind != yaml.MappingNode {
				t.stop(key, "<< takes a map, or a list of maps")
				return
			}
			merged = append(merged, source.node.Content...)
		}
	}
	for pair := range slices.Chunk(merged, 2) {
		if seen[pair[0].Value] == nil {
			seen[pair[0].Value] = pair[0]
			own = append(own, pair...)
		}
	}
	n.Content = own
}
