package yamledit

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// String returns a node for a text.
func String(s string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: s}
	switch {
	case strings.ContainsAny(s, "\r\u0085\u2028\u2029"), s != strings.TrimLeft(s, " \t\n"), strings.HasSuffix(s, "\n\n"), s == "<<":
		n.Style = yaml.DoubleQuotedStyle
	case strings.Contains(s, "\n"):
		n.Style = yaml.LiteralStyle
	}
	return n
}

// Resolve returns what an alias stands for, and any other node as it is.
func Resolve(n *yaml.Node) *yaml.Node {
	if n != nil && n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// Get returns the value of a key, or nil if there is none or n is no mapping.
func Get(n *yaml.Node, key string) *yaml.Node {
	if i := index(n, key); i >= 0 {
		return n.Content[i+1]
	}
	return nil
}

// Set gives a key of a mapping a value. What the old value has in common with
// it keeps its comments and its style.
func Set(mapping *yaml.Node, key string, value *yaml.Node) {
	if i := index(mapping, key); i >= 0 {
		mapping.Content[i+1] = merge(mapping.Content[i+1], value)
		return
	}
	mapping.Content = append(mapping.Content, String(key), value)
}

// Delete removes a key from a mapping.
func Delete(mapping *yaml.Node, key string) {
	if i := index(mapping, key); i >= 0 {
		mapping.Content = slices.Delete(mapping.Content, i, i+2)
	}
}

func index(n *yaml.Node, key string) int {
	if n == nil || n.Kind != yaml.MappingNode {
		return -1
	}
	for i := 0; i+1 < len(n.Content); i += 2 {
		if n.Content[i].Value == key {
			return i
		}
	}
	return -1
}

func merge(old, now *yaml.Node) *yaml.Node {
	if equal(Resolve(old), now) {
		return old
	}
	now.Anchor, now.LineComment = old.Anchor, old.LineComment
	if old.Kind != now.Kind || len(old.Content) == 0 {
		return now
	}
	now.Style = old.Style
	now.Content = mergeEntries(entries(now), entries(old))
	return now
}

// mergeEntries reuses the old entries that appear among the new, in the same order.
func mergeEntries(now, old []entry) []*yaml.Node {
	var content []*yaml.Node
	for _, e := range now {
		i := slices.IndexFunc(old, func(o entry) bool {
			if e.key != nil {
				return o.key.Value == e.key.Value
			}
			return equal(Resolve(o.value), e.value)
		})
		if i >= 0 {
			e, old = entry{old[i].key, merge(old[i].value, e.value)}, old[i+1:]
		}
		content = append(content, e.alone().Content...)
	}
	return content
}
