package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// WritePolicy returns a policy file that loads as m. It leaves out what is
// the default, uses short forms, and puts each note above its item as a comment.
func WritePolicy(m pdp.Model, notes []authz.Note) ([]byte, error) {
	form := modelFormOf(m)
	var enc encoder
	root := enc.section(reflect.ValueOf(&form).Elem())
	if enc.err != nil {
		return nil, enc.err
	}
	items := map[[2]string]*yaml.Node{}
	for kind, key := range map[string]string{kindResource: "resources", kindPolicy: "policies", kindPermission: "permissions"} {
		if _, list := entry(root, key); list != nil {
			for i, n := range list.Content {
				items[[2]string{kind, itemName(&m, kind, i)}] = n
			}
		}
	}
	for _, note := range notes {
		n := items[[2]string{note.Kind, note.Name}]
		switch {
		case n == nil:
			root.HeadComment += note.String() + "\n"
		case note.Lost && place{node: n}.has("reason"):
			n.HeadComment += "NOT CARRIED OVER. Until it is rewritten, it denies every request that it takes part in.\n"
		default:
			n.HeadComment += note.Message + "\n"
		}
	}
	return layOut(root), nil
}

// An encoder turns forms into a tree, by the tags that read them.
type encoder struct{ err error }

func (e *encoder) section(v reflect.Value) *yaml.Node {
	n := &yaml.Node{Kind: yaml.MappingNode}
	short := false
	for _, f := range fieldsOf(v.Type()) {
		value := v.FieldByIndex(f.index)
		empty := value.IsZero() || f.nonempty && value.Kind() == reflect.Slice && value.Len() == 0
		if !empty || f.required {
			n.Content = append(n.Content, textNode(f.key), e.value(value, f.traits))
			short = f.short
		}
	}
	if policy, ok := reflect.TypeAssert[*policyForm](v.Addr()); ok {
		n.Content = append(n.Content, e.section(reflect.ValueOf(policy.form).Elem()).Content...)
	}
	if short && len(n.Content) == 2 {
		return n.Content[1]
	}
	return n
}

func (e *encoder) value(v reflect.Value, t traits) *yaml.Node {
	switch x := v.Interface().(type) {
	case jsonObject:
		return e.json(x)
	case fmt.Stringer, bool:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: fmt.Sprint(x)}
	}
	switch v.Kind() {
	case reflect.Struct:
		return e.section(v)
	case reflect.Slice:
		n := &yaml.Node{Kind: yaml.SequenceNode}
		for i := range v.Len() {
			n.Content = append(n.Content, e.value(v.Index(i), t))
		}
		return n
	case reflect.Map:
		n := &yaml.Node{Kind: yaml.MappingNode}
		table, _ := reflect.TypeAssert[map[string][]string](v) // The only kind that forms have.
		for _, key := range slices.Sorted(maps.Keys(table)) {
			n.Content = append(n.Content, textNode(key), e.value(reflect.ValueOf(table[key]), t))
		}
		return n
	}
	if t.verbatim {
		return textNode(v.String())
	}
	return textNode(escape(v.String()))
}

func (e *encoder) json(object jsonObject) *yaml.Node {
	// JSON is YAML, and parsing it so keeps its keys' order and its numbers' spelling.
	documents, err := parseDocuments([]byte(strings.ReplaceAll(string(object), "\t", " ")))
	if err != nil || len(documents) != 1 {
		e.err = fmt.Errorf("the settings of a custom policy are not JSON: %.100q", object)
		return textNode("")
	}
	escapeValues(documents[0])
	return documents[0]
}

func escapeValues(n *yaml.Node) {
	n.Value = escape(n.Value)
	for i, child := range n.Content {
		if n.Kind == yaml.SequenceNode || i%2 == 1 {
			escapeValues(child)
		}
	}
}

const textTag = "!!str"

func textNode(s string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Tag: textTag, Value: s} }
