package enforcer

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"strconv"
	"strings"
)

func checkPointer(pointer string) error {
	if !strings.HasPrefix(pointer, "/") {
		return fmt.Errorf("the JSON pointer %q must start with a slash", pointer)
	}
	return nil
}

// pointerKeys yields the keys of an RFC 6901 pointer.
func pointerKeys(pointer string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, key := range strings.Split(pointer, "/")[1:] {
			if !yield(strings.ReplaceAll(strings.ReplaceAll(key, "~1", "/"), "~0", "~")) {
				return
			}
		}
	}
}

// members yields the keys and values of an object, repeats included, or the indexes and elements of an array.
func members(node json.RawMessage) iter.Seq2[string, json.RawMessage] {
	return func(yield func(string, json.RawMessage) bool) {
		d := json.NewDecoder(bytes.NewReader(node))
		open, _ := d.Token()
		for i := 0; (open == json.Delim('{') || open == json.Delim('[')) && d.More(); i++ {
			key := strconv.Itoa(i)
			if open == json.Delim('{') {
				name, _ := d.Token()
				key, _ = name.(string)
			}
			var value json.RawMessage
			if d.Decode(&value) != nil || !yield(key, value) {
				return
			}
		}
	}
}

func member(node json.RawMessage, key string) json.RawMessage {
	for k, value := range members(node) {
		if k == key {
			return value
		}
	}
	return nil
}

// isAmbiguous reports that JSON decoders could find different values at a pointer.
func isAmbiguous(document json.RawMessage, pointer string) bool {
	for key := range pointerKeys(pointer) {
		var next json.RawMessage
		for k, value := range members(document) {
			if !strings.EqualFold(k, key) {
				continue
			}
			if k != key || next != nil {
				return true
			}
			next = value
		}
		document = next
	}
	return false
}

// jsonValues returns what a pointer finds in valid JSON, an array element by element.
func jsonValues(document json.RawMessage, pointer string) []string {
	for key := range pointerKeys(pointer) {
		document = member(document, key)
	}
	document = bytes.TrimSpace(document)
	if len(document) == 0 {
		return nil
	}
	if document[0] != '[' {
		return []string{jsonText(document)}
	}
	var values []string
	for _, element := range members(document) {
		values = append(values, jsonText(element))
	}
	return values
}

// jsonText returns a string's content, and any other value as compact JSON.
func jsonText(value json.RawMessage) string {
	var text string
	if value[0] == '"' && json.Unmarshal(value, &text) == nil {
		return text
	}
	var compact bytes.Buffer
	if json.Compact(&compact, value) != nil {
		return string(value)
	}
	return compact.String()
}
