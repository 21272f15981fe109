package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// A jsonObject is a YAML map of any shape, as JSON.
type jsonObject []byte

func (j *jsonObject) decode(l *loader, p place) {
	if !l.isMap(p, traits{}) {
		return
	}
	data, err := json.Marshal(l.jsonValue(p))
	if err != nil {
		l.fail(p, "cannot be written as JSON: %v", err)
	}
	*j = data
}

func (l *loader) jsonValue(p place) any {
	switch p.node.Kind {
	case yaml.MappingNode:
		object := map[string]any{}
		for pair := range slices.Chunk(p.node.Content, 2) {
			object[pair[0].Value] = l.jsonValue(p.below(pair[0], pair[1]))
		}
		return object
	case yaml.SequenceNode:
		return append([]any{}, convert(p.elements(), l.jsonValue)...)
	}
	text, _ := l.text(p, traits{})
	switch tag := p.node.Tag; {
	case isNull(p.node):
		l.fail(p, "has no value; give one, or remove it")
	case tag == "!!bool":
		return strings.EqualFold(text, "true")
	case (tag == "!!int" || tag == "!!float") && json.Valid([]byte(text)):
		// What JSON would not call a number, such as 007, stays text.
		return json.Number(text)
	}
	return text
}

// CheckJSON reports the line at which a file's text stops being JSON.
func CheckJSON(file string, text []byte) error {
	if json.Valid(text) {
		return nil
	}
	err := json.Unmarshal(text, new(json.RawMessage))
	problem := Problem{File: file, Message: "not valid JSON: " + err.Error()}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		problem.Line = lineAt(text, max(int(syntax.Offset)-1, 0))
	}
	return Problems{problem}
}

func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }
