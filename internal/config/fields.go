package config

import (
	"reflect"
	"slices"
	"strings"
	"sync"
)

// fileSuffix makes the twin of a secret's key.
const fileSuffix = "-file"

// A field is one key of a section.
type field struct {
	key   string
	index []int
	// twin is the key that gives a secret from a file, if there is one.
	twin string
	traits
}

// traits are the words of a field's config tag.
type traits struct {
	required, secret, file, nonempty, blanks, verbatim, short bool
	enum                                                      []string
}

// knownFields saves reading the same tags for each of thousands of items.
var knownFields sync.Map

// fieldsOf returns a struct's keys, in their order.
func fieldsOf(t reflect.Type) []field {
	known, _ := knownFields.Load(t)
	fields, ok := known.([]field)
	if ok {
		return fields
	}
	for f := range t.Fields() {
		key, option, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		switch {
		case option == "inline":
			for _, inner := range fieldsOf(f.Type) {
				inner.index = slices.Concat(f.Index, inner.index)
				fields = append(fields, inner)
			}
		case key != "" && key != "-":
			next := field{key: key, index: f.Index, traits: parseTraits(f.Tag.Get("config"))}
			if next.secret && f.Type.Kind() != reflect.Map {
				next.twin = key + fileSuffix
			}
			fields = append(fields, next)
		}
	}
	knownFields.Store(t, fields)
	return fields
}

func parseTraits(tag string) traits {
	var t traits
	flags := map[string]*bool{
		"required": &t.required, "secret": &t.secret, "file": &t.file,
		"nonempty": &t.nonempty, "blanks": &t.blanks, "verbatim": &t.verbatim, "short": &t.short,
	}
	for word := range strings.SplitSeq(tag, ",") {
		if values, ok := strings.CutPrefix(word, "enum="); ok {
			t.enum = strings.Split(values, "|")
		} else if flags[word] != nil {
			*flags[word] = true
		} else if word != "" {
			panic("config: unknown word in a struct tag: " + word)
		}
	}
	return t
}

// keysOf returns the keys that a struct accepts.
func keysOf(t reflect.Type) []string {
	var keys []string
	for _, f := range fieldsOf(t) {
		keys = append(keys, f.key)
		if f.twin != "" {
			keys = append(keys, f.twin)
		}
	}
	return keys
}

// setDefaults gives a section, and the sections within it, their defaults.
func setDefaults(v reflect.Value) {
	for _, f := range fieldsOf(v.Type()) {
		if inner := v.FieldByIndex(f.index); inner.Kind() == reflect.Struct {
			setDefaults(inner)
		}
	}
	if s, ok := reflect.TypeAssert[interface{ SetDefaults() }](v.Addr()); ok {
		s.SetDefaults()
	}
}
