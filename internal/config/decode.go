package config

import (
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// A selfDecoder is a type with a YAML form that tags cannot describe.
type selfDecoder interface {
	decode(l *loader, p place)
}

// A deferred value is left as it is written, for whoever needs other keys to read it.
type deferred struct{ place }

func (d *deferred) decode(_ *loader, p place) { d.place = p }

func (d *deferred) present() bool { return d.node != nil }

// decode stores the value at p in what target points to, and reports whether
// that went without a problem.
func (l *loader) decode(p place, target any, t traits) bool {
	return l.value(p, reflect.ValueOf(target).Elem(), t)
}

func (l *loader) value(p place, v reflect.Value, t traits) bool {
	before := l.errors.count
	self, isSelf := reflect.TypeAssert[selfDecoder](v.Addr())
	switch {
	case isNull(p.node):
		l.fail(p, "has no value; %s", nullAdvice(p, v.Type()))
		if s, ok := reflect.TypeAssert[located](v.Addr()); ok {
			s.setOrigin(origin{place: p, unread: true})
		}
	case isSelf:
		self.decode(l, p)
	case isScalar(v.Type()):
		l.scalar(p, v, t)
	case v.Kind() == reflect.Pointer:
		l.optional(p, v, t)
	case v.Kind() == reflect.Slice:
		l.list(p, v, t)
	case v.Kind() == reflect.Map:
		l.table(p, v, t)
	default:
		l.section(p, v.Addr().Interface())
	}
	return l.errors.count == before
}

func nullAdvice(p place, t reflect.Type) string {
	switch {
	case p.node.Value != "":
		return "quote " + p.node.Value + " if it is meant as text"
	case isSwitch(t):
		return "write {} for its defaults, or remove the key"
	}
	return "give one, or remove it"
}

// isSwitch reports whether t is a section that means something with no keys at all.
func isSwitch(t reflect.Type) bool {
	if t.Kind() != reflect.Pointer || t.Elem().Kind() != reflect.Struct {
		return false
	}
	fields := fieldsOf(t.Elem())
	_, isSelf := reflect.TypeAssert[selfDecoder](reflect.Zero(t))
	return !isSelf && len(fields) > 0 && !slices.ContainsFunc(fields, func(f field) bool { return f.required || f.short })
}

// optional reads what a pointer points to. A section can also be given as true or false.
func (l *loader) optional(p place, v reflect.Value, t traits) {
	if isSwitch(v.Type()) && p.node.Kind == yaml.ScalarNode {
		text, ok := l.text(p, traits{nonempty: true})
		if on, err := parseBool(text); !ok || err == nil && !on {
			return
		} else if err == nil {
			p.node = &yaml.Node{Kind: yaml.MappingNode, Line: p.node.Line, Column: p.node.Column}
		}
	}
	v.Set(reflect.New(v.Type().Elem()))
	l.fresh(p, v.Elem(), t)
}

// fresh is value for a v that has yet to get its defaults.
func (l *loader) fresh(p place, v reflect.Value, t traits) {
	if v.Kind() == reflect.Struct {
		setDefaults(v)
	}
	l.value(p, v, t)
}

// An item is an element of a list that messages call by its name.
type item interface {
	naming() (kind, key string)
}

func (l *loader) list(p place, v reflect.Value, t traits) {
	places := p.elements()
	if len(places) == 0 && t.nonempty {
		l.fail(p, "is an empty list; fill it, or remove the key")
	}
	if p.node.Kind == yaml.ScalarNode && !t.secret && !t.blanks {
		if s, _ := l.text(p, t); strings.Contains(s, ",") {
			l.warn(p, "%s is one value, comma and all; write a list as [a, b]", quote(p.node.Value))
		}
	}
	v.Set(reflect.MakeSlice(v.Type(), len(places), len(places)))
	t.nonempty = !t.blanks
	for i, at := range places {
		if it, ok := reflect.TypeAssert[item](v.Index(i).Addr()); ok {
			at = at.named(it.naming())
		}
		l.fresh(at, v.Index(i), t)
	}
}

// table reads a map whose keys the user chooses.
func (l *loader) table(p place, v reflect.Value, t traits) {
	if !l.isMap(p, t) {
		return
	}
	v.Set(reflect.MakeMap(v.Type()))
	for pair := range slices.Chunk(p.node.Content, 2) {
		value := reflect.New(v.Type().Elem()).Elem()
		l.fresh(p.below(pair[0], pair[1]), value, t)
		v.SetMapIndex(reflect.ValueOf(pair[0].Value).Convert(v.Type().Key()), value)
	}
}

func (l *loader) isMap(p place, t traits) bool {
	switch {
	case p.node.Kind != yaml.MappingNode:
		l.fail(p, "must be a map of keys and values, not %s", shape(p.node))
	case len(p.node.Content) == 0 && t.nonempty:
		l.fail(p, "is an empty map; fill it, or remove the key")
	default:
		return true
	}
	return false
}

func shape(n *yaml.Node) string {
	switch n.Kind {
	case yaml.MappingNode:
		return "a map"
	case yaml.SequenceNode:
		return "a list"
	}
	return "a single value"
}
