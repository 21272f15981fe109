// Package yamledit changes a YAML file as a person would: the lines of what
// changed are rewritten, and every other byte stays.
package yamledit

import (
	"errors"
	"io"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// ErrEntangled reports an edit that would also have changed something else,
// as when the value carries an anchor that another item refers to.
var ErrEntangled = errors.New("this cannot be changed without changing something else, such as an alias of it: edit the YAML instead")

// A Document is a YAML mapping, and the text that it came from.
type Document struct {
	// Root may be changed freely, as long as the entries that stay keep their order.
	Root *yaml.Node

	text     string
	original *yaml.Node // nil for a text without content
}

// Parse reads a text that holds one mapping, or nothing.
func Parse(text string) (*Document, error) {
	root, err := parse(text)
	if err != nil {
		return nil, err
	}
	if root == nil {
		return &Document{Root: &yaml.Node{Kind: yaml.MappingNode}, text: text}, nil
	}
	return &Document{Root: clone(root), text: text, original: root}, nil
}

func parse(text string) (*yaml.Node, error) {
	var doc, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if err := decoder.Decode(&second); err == nil {
		return nil, errors.New("expected one YAML document, found more")
	} else if !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch root := doc.Content[0]; {
	case root.Kind == yaml.MappingNode:
		return root, nil
	case root.Tag == "!!null" && root.Value == "":
		return nil, nil
	}
	return nil, errors.New("expected a mapping of keys to values")
}

// Text returns the text with the changes that were made to Root. The result is
// read back and compared with Root, so it never says anything else.
func (d *Document) Text() (string, error) {
	if d.original == nil && len(d.Root.Content) == 0 || d.original != nil && equal(d.original, d.Root) {
		return d.text, nil
	}
	w := writer{lines: splitLines(d.text)}
	switch {
	case d.original == nil:
		w.out = append(w.out, w.lines...)
		w.encode(d.Root, 0, nil)
	case bothBlocks(d.original, d.Root):
		w.collection(d.original, d.Root, 0, len(w.lines))
	default:
		start := d.original.Line - 1
		w.out = append(w.out, w.lines[:start]...)
		if len(d.original.Content) == 0 {
			d.Root.Style = 0 // {} was no choice of style
		}
		w.encode(d.Root, 0, w.lines[start:])
	}
	if w.err != nil {
		return "", w.err
	}
	text := strings.Join(w.out, "")
	if last := d.text[strings.LastIndex(d.text, "\n")+1:]; last != "" && strings.HasSuffix(text, "\n"+last+"\n") {
		text = strings.TrimSuffix(text, "\n") // the last line had no end, and is untouched
	}
	if back, err := parse(text); err != nil || back == nil || !equal(back, d.Root) || !sameAnchors(back, d.original) {
		return "", ErrEntangled
	}
	return text, nil
}

func clone(n *yaml.Node) *yaml.Node {
	c := *n
	c.Content = make([]*yaml.Node, len(n.Content))
	for i, child := range n.Content {
		c.Content[i] = clone(child)
	}
	return &c
}

// equal compares content, and aliases by name.
func equal(a, b *yaml.Node) bool {
	if a.Kind != b.Kind || a.Value != b.Value || a.Kind == yaml.ScalarNode && a.ShortTag() != b.ShortTag() {
		return false
	}
	return slices.EqualFunc(a.Content, b.Content, equal)
}

// sameAnchors reports whether every alias in after still stands for what it did before.
func sameAnchors(after, before *yaml.Node) bool {
	if before == nil {
		return true
	}
	anchors := map[string][]*yaml.Node{}
	Walk(before, func(n *yaml.Node) {
		if n.Anchor != "" {
			anchors[n.Anchor] = append(anchors[n.Anchor], n)
		}
	})
	same := true
	Walk(after, func(n *yaml.Node) {
		if n.Kind == yaml.AliasNode {
			same = same && slices.ContainsFunc(anchors[n.Value], func(old *yaml.Node) bool { return equal(old, n.Alias) })
		}
	})
	return same
}

// Walk visits a node and all below it, without following aliases.
func Walk(n *yaml.Node, visit func(*yaml.Node)) {
	visit(n)
	for _, child := range n.Content {
		Walk(child, visit)
	}
}

// splitLines breaks wherever the parser counts a line, and ends the last line.
func splitLines(text string) []string {
	var lines []string
	start := 0
	for i, r := range text {
		if r == '\n' || r == '\u0085' || r == '\u2028' || r == '\u2029' || r == '\r' && !strings.HasPrefix(text[i:], "\r\n") {
			end := i + len(string(r))
			lines = append(lines, text[start:end])
			start = end
		}
	}
	if start < len(text) {
		lines = append(lines, text[start:]+"\n")
	}
	return lines
}
