package yamledit

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"gopkg.in/yaml.v3"
)

// maxNodes bounds one converted value, since aliases can multiply, or refer to themselves.
const maxNodes = 200_000

// FromJSON converts a JSON value, keeping the order of keys. Whatever holds
// only single-line scalars is set on one line.
func FromJSON(data []byte) (*yaml.Node, error) {
	if !json.Valid(data) { // also bounds the depth
		return nil, errors.New("not a JSON value")
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	return decodeJSON(decoder)
}

func decodeJSON(decoder *json.Decoder) (*yaml.Node, error) {
	token, err := decoder.Token()
	if err != nil {
		return nil, err
	}
	switch token := token.(type) {
	case nil:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: "null"}, nil
	case string:
		return String(token), nil
	case json.Delim:
		n := &yaml.Node{Kind: yaml.SequenceNode}
		if token == '{' {
			n.Kind = yaml.MappingNode
		}
		for decoder.More() {
			child, err := decodeJSON(decoder)
			if err != nil {
				return nil, err
			}
			n.Content = append(n.Content, child)
		}
		if FitsOneLine(n) {
			n.Style = yaml.FlowStyle
		}
		_, err := decoder.Token()
		return n, err
	default:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: fmt.Sprint(token)}, nil
	}
}

// FitsOneLine reports whether a collection reads well in flow style.
func FitsOneLine(n *yaml.Node) bool {
	const maxWidth = 120
	width := 0
	Walk(n, func(n *yaml.Node) {
		width += len(n.Value) + len(", ")
		if n.Style&yaml.LiteralStyle != 0 {
			width += maxWidth
		}
	})
	return width <= maxWidth
}

// ToJSON converts a node, with aliases and merge keys resolved. Every scalar
// but true, false and null becomes a string, as written.
func ToJSON(n *yaml.Node) (json.RawMessage, error) {
	c := converter{budget: maxNodes}
	value := c.value(n)
	if c.budget < 0 {
		return nil, errors.New("too large for a form: edit the YAML instead")
	}
	return json.Marshal(value)
}

type converter struct{ budget int }

func (c *converter) value(n *yaml.Node) any {
	if c.budget--; c.budget < 0 {
		return nil
	}
	switch n = Resolve(n); {
	case n.Kind == yaml.SequenceNode:
		list := make([]any, len(n.Content))
		for i, item := range n.Content {
			list[i] = c.value(item)
		}
		return list
	case n.Kind == yaml.MappingNode:
		object := map[string]any{}
		c.fill(object, n)
		return object
	case n.ShortTag() == "!!null":
		return nil
	case n.ShortTag() == "!!bool":
		if b, err := strconv.ParseBool(n.Value); err == nil {
			return b
		}
	}
	return n.Value
}

func (c *converter) fill(object map[string]any, n *yaml.Node) {
	if c.budget--; c.budget < 0 || n == nil {
		return
	}
	switch n = Resolve(n); n.Kind {
	case yaml.SequenceNode: // of several merged mappings, the first wins
		for _, item := range slices.Backward(n.Content) {
			c.fill(object, item)
		}
	case yaml.MappingNode:
		c.fill(object, Get(n, "<<"))
		for _, e := range entries(n) {
			if e.key.Value != "<<" {
				object[e.key.Value] = c.value(e.value)
			}
		}
	}
}
