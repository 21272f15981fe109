package config

import (
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// A place is a value in a file, and what messages call it.
type place struct {
	file string
	// node is nil in a file that is not YAML.
	node *yaml.Node
	// key, if set, is the key that holds node; it is where people look for a section.
	key *yaml.Node
	// item is such as `policy "Admins"`, and path such as "oidc.issuer". Either may be empty.
	item, path string
}

func (p place) problem(message string) Problem {
	for _, label := range []string{p.path, p.item} {
		if label != "" {
			message = label + ": " + message
		}
	}
	line, column := p.position()
	return Problem{File: p.file, Line: line, Column: column, Message: message}
}

func (p place) position() (line, column int) {
	switch {
	case p.key != nil:
		return p.key.Line, p.key.Column
	case p.node != nil:
		return p.node.Line, p.node.Column
	}
	return 0, 0
}

// seenFrom words the place for a message about another.
func (p place) seenFrom(other place) string {
	line, _ := p.position()
	if p.file == other.file && line > 0 {
		return fmt.Sprintf("line %d", line)
	}
	return Problem{File: p.file, Line: line}.Place()
}

// below returns the place of one entry of the map at p.
func (p place) below(key, value *yaml.Node) place {
	p.key, p.node, p.path = key, value, joinKeys(p.path, key.Value)
	return p
}

// at returns the place of a key, which may be dotted. For a key that is not
// written, that is the place of the nearest section that is.
func (p place) at(dotted string) place {
	if dotted == "" {
		return p
	}
	for name := range strings.SplitSeq(dotted, ".") {
		key, value := entry(p.node, name)
		if key == nil {
			key, value = entry(p.node, name+fileSuffix)
		}
		if key != nil {
			p = p.below(key, value)
		} else {
			p.path = joinKeys(p.path, name)
		}
	}
	return p
}

// element returns the place of the list's element that is, or holds, a text.
func (p place) element(text string) place {
	if p.node == nil || p.node.Kind != yaml.SequenceNode {
		return p
	}
	is := func(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Value == text }
	for _, n := range p.node.Content {
		if is(n) || slices.ContainsFunc(n.Content, is) {
			p.key, p.node = nil, n
			break
		}
	}
	return p
}

// elements returns the places in a list. A single value stands for a list of one.
func (p place) elements() []place {
	if p.node.Kind != yaml.SequenceNode {
		return []place{p}
	}
	places := make([]place, len(p.node.Content))
	for i, n := range p.node.Content {
		places[i] = place{file: p.file, node: n, item: p.item, path: p.path}
	}
	return places
}

// named makes messages about a list's item begin with its kind, and the value of one of its keys.
func (p place) named(kind, key string) place {
	p.item, p.path = kind, ""
	if _, name := entry(p.node, key); name != nil && name.Kind == yaml.ScalarNode && name.Value != "" {
		p.item += " " + quote(name.Value)
	}
	return p
}

func (p place) has(key string) bool {
	k, _ := entry(p.node, key)
	return k != nil
}

// entry finds a key in a map.
func entry(n *yaml.Node, name string) (key, value *yaml.Node) {
	if n == nil || n.Kind != yaml.MappingNode {
		return nil, nil
	}
	for i := 0; i < len(n.Content); i += 2 {
		if n.Content[i].Value == name {
			return n.Content[i], n.Content[i+1]
		}
	}
	return nil, nil
}

func joinKeys(a, b string) string {
	if a == "" {
		return b
	}
	return a + "." + b
}

// quote keeps a user's text short, on one line, and apart from the message around it.
func quote(s string) string { return fmt.Sprintf("%.100q", s) }

// An origin is where a section was read from. A section that embeds one can be
// checked against others later.
type origin struct {
	place
	// faulty lists the keys whose problems have been reported.
	faulty []string
	// unread says that the section was not a map at all.
	unread bool
}

// located is a section that embeds an origin.
type located interface{ setOrigin(origin) }

func (o *origin) setOrigin(from origin) { *o = from }

// sound reports whether keys were read without a problem, so that a further
// complaint about them would be news, not an echo.
func (o *origin) sound(keys ...string) bool {
	for _, key := range keys {
		first, _, _ := strings.Cut(key, ".")
		if slices.Contains(o.faulty, first) {
			return false
		}
	}
	return !o.unread
}

func (o *origin) flawless() bool { return !o.unread && len(o.faulty) == 0 }

// only returns the place of a copy of the map at p that has just the given keys.
func (p place) only(keys []string) place {
	return p.filter(func(key string) bool { return slices.Contains(keys, key) })
}

func (p place) filter(keep func(key string) bool) place {
	if p.node.Kind != yaml.MappingNode {
		return p
	}
	kept := *p.node
	kept.Content = nil
	for pair := range slices.Chunk(p.node.Content, 2) {
		if keep(pair[0].Value) {
			kept.Content = append(kept.Content, pair...)
		}
	}
	p.node = &kept
	return p
}
