package config

import (
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// A slot is a field of one of the structs that a section is read into.
type slot struct {
	*field
	value reflect.Value
}

// section reads a map into the structs that targets point to, which share its keys.
func (l *loader) section(p place, targets ...any) origin {
	slots := make([]slot, 0, 16)
	for _, target := range targets {
		v := reflect.ValueOf(target).Elem()
		fields := fieldsOf(v.Type())
		for i := range fields {
			slots = append(slots, slot{&fields[i], v.FieldByIndex(fields[i].index)})
		}
	}
	o := origin{place: p}
	short := slices.IndexFunc(slots, func(s slot) bool { return s.short })
	switch {
	case short >= 0 && p.node.Kind != yaml.MappingNode:
		o.unread = !l.value(p, slots[short].value, slots[short].traits)
	case l.isMap(p, traits{}):
		l.keys(&o, slots)
	default:
		o.unread = true
	}
	for _, target := range targets {
		if v, ok := target.(interface {
			Validate(func(key, problem string))
		}); ok && !l.partial {
			l.validate(&o, v.Validate)
		}
	}
	for _, target := range targets {
		if s, ok := target.(located); ok {
			s.setOrigin(o)
		}
	}
	return o
}

func (l *loader) validate(o *origin, check func(report func(key, problem string))) {
	var reported []string
	check(func(key, problem string) {
		// "needs client-id" is no news if client-id has just been refused.
		echoes := func(faulty string) bool { return faulty != "" && strings.Contains(problem, faulty) }
		if o.sound(key) && !slices.ContainsFunc(o.faulty, echoes) {
			l.fail(o.at(key), "%s", problem)
			reported = append(reported, key)
		}
	})
	o.faulty = append(o.faulty, reported...)
}

func (l *loader) keys(o *origin, slots []slot) {
	afterSecret := false
	for pair := range slices.Chunk(o.node.Content, 2) {
		name, at := pair[0].Value, o.below(pair[0], pair[1])
		i := slices.IndexFunc(slots, func(s slot) bool { return s.key == name || s.twin != "" && s.twin == name })
		switch {
		case i < 0 && afterSecret && isNull(at.node):
			l.fail(place{file: o.file, node: pair[0], path: o.path}, "inside {…}, a secret with a comma needs quotes")
			continue
		case i < 0:
			o.faulty = append(o.faulty, l.unknownKey(o.place, pair[0], slots))
		case slots[i].key == name && !l.value(at, slots[i].value, slots[i].traits),
			slots[i].key != name && !l.secretFile(o.place, at, slots[i]):
			o.faulty = append(o.faulty, slots[i].key)
		}
		afterSecret = i >= 0 && slots[i].secret
	}
	for _, s := range slots {
		given := o.has(s.key) || s.twin != "" && o.has(s.twin)
		if s.required && !given && !l.partial && o.sound(s.key) {
			l.fail(o.place, "needs the key %q", s.key)
			o.faulty = append(o.faulty, s.key)
		}
	}
}

// unknownKey reports a key that no slot has, and returns the one that was probably meant.
func (l *loader) unknownKey(section place, key *yaml.Node, slots []slot) (meant string) {
	section.key = key
	var known []string
	for _, s := range slots {
		if known = append(known, s.key); s.twin != "" {
			known = append(known, s.twin)
		}
	}
	// What follows a colon or equals sign is a value, and may be a secret.
	if i := strings.IndexAny(key.Value, ":= "); i > 0 && slices.Contains(known, key.Value[:i]) {
		l.fail(section, "%q needs a colon and a space after it", key.Value[:i])
		return key.Value[:i]
	}
	if strings.Contains(key.Value, nonBreakingSpace) {
		l.fail(section, "the line holds a non-breaking space; use plain spaces")
		return ""
	}
	name, _, _ := strings.Cut(key.Value, ":")
	meant = l.closest(name, known)
	switch home := homeOf(name, slots); {
	case home != "":
		l.fail(section, "unknown key %s; it belongs under %q, so check the indentation", quote(name), home)
		return home
	case meant != "":
		l.fail(section, "unknown key %s; did you mean %q?", quote(name), meant)
	case len(known) <= 16:
		l.fail(section, "unknown key %s; the keys here are %s", quote(name), strings.Join(known, ", "))
	default:
		l.fail(section, "unknown key %s", quote(name))
	}
	if i := slices.IndexFunc(slots, func(s slot) bool { return s.twin == meant }); i >= 0 && meant != "" {
		return slots[i].key
	}
	return meant
}

// homeOf returns the section, one level down, that has a key.
func homeOf(key string, slots []slot) string {
	for _, s := range slots {
		t := s.value.Type()
		if t == reflect.TypeFor[deferred]() && s.key == "policy" {
			t = reflect.TypeFor[modelForm]()
		}
		for t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if t.Kind() == reflect.Struct && slices.Contains(keysOf(t), key) {
			return s.key
		}
	}
	return ""
}

// secretFile reads the -file twin of a secret's key.
func (l *loader) secretFile(section, at place, s slot) bool {
	name, ok := l.text(at, traits{secret: true})
	if !ok || name == "" {
		return ok
	}
	if section.has(s.key) {
		other := reflect.New(s.value.Type()).Elem()
		if l.value(section.at(s.key), other, s.traits) && other.Len() > 0 {
			l.fail(at, "give either this or %s, not both", s.key)
			return false
		}
	}
	text, ok := l.readFor(at, resolve(at.file, name), asSecret)
	if !ok {
		return false
	}
	secret := strings.TrimSpace(string(text))
	if secret == "" {
		l.fail(at, "the file that it names is empty")
		return false
	}
	l.secrets = append(l.secrets, secret)
	if s.value.Kind() != reflect.Slice {
		s.value.SetString(secret)
		return true
	}
	// A list of secrets has one on each line.
	secrets := strings.Fields(secret)
	l.secrets = append(l.secrets, secrets...)
	s.value.Set(reflect.ValueOf(secrets))
	return true
}
