// Package claim reads the claims of a token as lists of strings, the way that
// Keycloak's policies see them. Its functions take valid JSON, with no space around it.
package claim

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"
)

// An Object is a JSON object whose members are not parsed yet.
type Object map[string]json.RawMessage

// Members returns nil for a value that is not an object.
func Members(value json.RawMessage) Object {
	if first(value) != '{' {
		return nil
	}
	o := Object{}
	var key json.RawMessage
	for piece := range pieces(value) {
		if key == nil {
			key = piece
		} else {
			o[Scalar(key)], key = piece, nil
		}
	}
	return o
}

func elements(value json.RawMessage) []json.RawMessage {
	if first(value) != '[' {
		return nil
	}
	return slices.Collect(pieces(value))
}

// Find returns the member of that name, or else the value at that dotted path,
// whose parts may have dots of their own.
func (o Object) Find(name string) json.RawMessage {
	if value, ok := o[name]; ok {
		return value
	}
	for i := len(name); ; {
		if i = strings.LastIndexByte(name[:i], '.'); i < 0 {
			return nil
		}
		if inner := Members(o[name[:i]]); inner != nil {
			return inner.Find(name[i+1:])
		}
	}
}

// Scalar returns the text of a string, number or boolean, and "" for anything else.
func Scalar(value json.RawMessage) string {
	switch first(value) {
	case 0, '{', '[', 'n':
		return ""
	case '"':
		if text := value[1 : len(value)-1]; bytes.IndexByte(text, '\\') < 0 && utf8.Valid(text) {
			return string(text)
		}
		var s string
		if json.Unmarshal(value, &s) != nil {
			return ""
		}
		return s
	}
	return string(value)
}

// Strings returns a scalar, or the scalars of an array, leaving out empty ones.
func Strings(value json.RawMessage) []string {
	if s := Scalar(value); s != "" {
		return []string{s}
	}
	var values []string
	for _, e := range elements(value) {
		if s := Scalar(e); s != "" {
			values = append(values, s)
		}
	}
	return values
}

// IsList reports whether Strings gives all that a value holds.
func IsList(value json.RawMessage) bool {
	if first(value) == '"' {
		return Scalar(value) != ""
	}
	return first(value) == '[' && !slices.ContainsFunc(elements(value), func(e json.RawMessage) bool {
		return first(e) == '{' || first(e) == '['
	})
}

// IsAbsent reports whether a value is missing, null or the empty string.
func IsAbsent(value json.RawMessage) bool {
	return first(value) == 0 || first(value) == 'n' || string(value) == `""`
}

func first(value json.RawMessage) byte {
	if len(value) == 0 {
		return 0
	}
	return value[0]
}

func compact(value json.RawMessage) string {
	var b bytes.Buffer
	if json.Compact(&b, value) != nil {
		return string(value)
	}
	return b.String()
}

// attribute turns a claim into an identity attribute; nil is none.
func attribute(value json.RawMessage) []string {
	switch first(value) {
	case '{':
		return []string{compact(value)}
	case '[':
		var values []string
		for _, e := range elements(value) {
			if first(e) == 'n' {
				values = append(values, "null")
			} else {
				values = append(values, Scalar(e))
			}
		}
		return values
	}
	return Strings(value)
}

// A Set is the parsed claims of one token.
type Set struct {
	top Object
	// Attributes are Keycloak's identity attributes, the kc.….roles among them.
	Attributes map[string][]string
}

// NewSet parses a JSON object.
func NewSet(claims []byte) *Set {
	top := Members(bytes.TrimSpace(claims))
	s := &Set{top: top, Attributes: make(map[string][]string, len(top)+2)}
	for name, value := range top {
		if values := attribute(value); values != nil {
			s.Attributes[name] = values
		}
	}
	if access := Members(top["realm_access"]); access != nil {
		s.Attributes["kc.realm.roles"] = Strings(access["roles"])
	}
	for client, access := range Members(top["resource_access"]) {
		s.Attributes["kc.client."+client+".roles"] = Strings(Members(access)["roles"])
	}
	return s
}

// IsList reports whether an attribute holds all that its claim does.
func (s *Set) IsList(name string) bool { return s.top[name] == nil || IsList(s.top[name]) }

// Find returns the attribute of that name, or else the values at that dotted path.
func (s *Set) Find(name string) []string {
	if values, ok := s.Attributes[name]; ok {
		return values
	}
	return attribute(s.top.Find(name))
}
