package console

import (
	"encoding/json"
	"net/http"
	"slices"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/internal/console/yamledit"
)

// A kind is one of the lists of a policy file.
type kind string

const (
	scopeKind      kind = "scope"
	resourceKind   kind = "resource"
	policyKind     kind = "policy"
	permissionKind kind = "permission"
)

func kinds() []kind { return []kind{scopeKind, resourceKind, policyKind, permissionKind} }

func (k kind) key() string {
	if k == policyKind {
		return "policies"
	}
	return string(k) + "s"
}

// A change creates, alters or deletes one item, as a form does.
type change struct {
	Kind kind `json:"kind"`
	// Name is empty for a new item.
	Name string `json:"name"`
	// Fields is an object of the keys that changed; null removes one.
	Fields json.RawMessage `json:"fields"`
	Delete bool            `json:"delete"`
}

// listed returns the elements of a value, where a single one stands for a list of one.
func listed(n *yaml.Node) []*yaml.Node {
	switch n = yamledit.Resolve(n); {
	case n == nil || n.ShortTag() == "!!null":
		return nil
	case n.Kind == yaml.SequenceNode:
		return n.Content
	}
	return []*yaml.Node{n}
}

func itemsOf(root *yaml.Node, k kind) []*yaml.Node { return listed(yamledit.Get(root, k.key())) }

func textOf(item *yaml.Node, key string) string {
	if value := yamledit.Resolve(yamledit.Get(yamledit.Resolve(item), key)); value != nil {
		return value.Value
	}
	return ""
}

func nameIn(item *yaml.Node) string {
	if item = yamledit.Resolve(item); item.Kind == yaml.ScalarNode {
		return item.Value
	}
	return textOf(item, "name")
}

// find returns the place of the item with a name, or -1 for a scope that only resources list.
func find(root *yaml.Node, k kind, name string) (int, error) {
	items := itemsOf(root, k)
	named := func(item *yaml.Node) bool { return nameIn(item) == name }
	i := slices.IndexFunc(items, named)
	switch {
	case i >= 0 && slices.ContainsFunc(items[i+1:], named):
		return 0, badInput("several %s are named %q: edit the YAML instead", k.key(), name)
	case i < 0 && (k != scopeKind || !slices.ContainsFunc(references(root, k), named)):
		return 0, refuse(http.StatusNotFound, "the draft has no %s %q", k, name)
	}
	return i, nil
}

// references returns the nodes that name items of a kind.
func references(root *yaml.Node, k kind) []*yaml.Node {
	holders := slices.Clone(itemsOf(root, permissionKind))
	switch k {
	case scopeKind:
		holders = append(holders, itemsOf(root, resourceKind)...)
	case policyKind:
		holders = append(holders, itemsOf(root, policyKind)...)
	case resourceKind, permissionKind:
	}
	var found []*yaml.Node
	for _, holder := range holders {
		found = append(found, listed(yamledit.Get(holder, k.key()))...)
	}
	return found
}

// apply makes the change, and returns the item's name. A new name is carried to
// wherever the old one was used. A deletion is not: taking a policy out of a
// permission can widen it, so what is left dangling shows as an error.
func (c *change) apply(root *yaml.Node) (name string, err error) {
	if !slices.Contains(kinds(), c.Kind) {
		return "", badInput("there are no items of the kind %q", c.Kind)
	}
	i := -1
	if c.Name != "" || c.Delete {
		if i, err = find(root, c.Kind, c.Name); err != nil {
			return "", err
		}
	}
	items := slices.Clone(itemsOf(root, c.Kind))
	if c.Delete {
		if c.Kind == scopeKind {
			dropScope(root, c.Name)
		}
		if i >= 0 {
			setItems(root, c.Kind.key(), slices.Delete(items, i, i+1))
		}
		return "", nil
	}

	item, err := c.edited(items, i)
	if err != nil {
		return "", err
	}
	if name = nameIn(item); name == "" {
		return "", badInput("give the %s a name", c.Kind)
	}
	if name != c.Name {
		if _, err := find(root, c.Kind, name); err == nil {
			return "", badInput("there is already a %s named %q", c.Kind, name)
		}
		for _, ref := range references(root, c.Kind) {
			if c.Name != "" && ref.Kind == yaml.ScalarNode && ref.Value == c.Name {
				ref.Value, ref.Tag = name, "!!str"
			}
		}
	}
	if i >= 0 {
		items[i] = item
	} else if c.Name == "" || len(item.Content) > 2 { // a scope that resources list needs no entry for its name alone
		items = append(items, item)
	}
	setItems(root, c.Kind.key(), items)
	return name, nil
}

// edited returns item i, or a new one in the style of the last, with the changed fields.
func (c *change) edited(items []*yaml.Node, i int) (*yaml.Node, error) {
	fields, err := yamledit.FromJSON(c.Fields)
	if err != nil || fields.Kind != yaml.MappingNode {
		return nil, badInput("the fields must be a JSON object")
	}
	item := &yaml.Node{Kind: yaml.MappingNode}
	switch {
	case i >= 0 && items[i].Kind == yaml.AliasNode:
		return nil, badInput("%v", yamledit.ErrEntangled)
	case i >= 0 && items[i].Kind == yaml.MappingNode:
		copied := *items[i]
		item, copied.Content = &copied, slices.Clone(copied.Content)
	default:
		if i >= 0 {
			item.Line, item.LineComment = items[i].Line, items[i].LineComment
		}
		if len(items) > 0 && items[len(items)-1].Style == yaml.FlowStyle && yamledit.FitsOneLine(fields) {
			item.Style = yaml.FlowStyle
		}
		yamledit.Set(item, "name", yamledit.String(c.Name))
	}
	for f := 0; f < len(fields.Content); f += 2 {
		key, value := fields.Content[f].Value, fields.Content[f+1]
		switch {
		case value.ShortTag() != "!!null":
			yamledit.Set(item, key, value)
		case yamledit.Get(item, "<<") != nil: // the key may come from there, and would stay
			return nil, badInput("%v", yamledit.ErrEntangled)
		default:
			yamledit.Delete(item, key)
		}
	}
	return item, nil
}

// setItems puts a list under a key. An empty one is left out.
func setItems(mapping *yaml.Node, key string, items []*yaml.Node) {
	switch list := yamledit.Get(mapping, key); {
	case len(items) == 0:
		yamledit.Delete(mapping, key)
	case list == nil:
		yamledit.Set(mapping, key, &yaml.Node{Kind: yaml.SequenceNode, Content: items})
	case list.Kind == yaml.SequenceNode && len(list.Content) > 0:
		list.Content = items
	default:
		*list = yaml.Node{Kind: yaml.SequenceNode, Content: items}
	}
}

// dropScope takes a scope off the resources, which is where most scopes exist.
func dropScope(root *yaml.Node, name string) {
	named := func(n *yaml.Node) bool { return nameIn(n) == name }
	for _, resource := range itemsOf(root, resourceKind) {
		if scopes := listed(yamledit.Get(resource, "scopes")); slices.ContainsFunc(scopes, named) {
			setItems(resource, "scopes", slices.DeleteFunc(slices.Clone(scopes), named))
		}
	}
}
