package claim

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// A Path is the target of a regex policy: an attribute, and a way into the JSON that it holds.
type Path struct {
	Attribute string
	nested    bool
	steps     []step
}

type step struct {
	name  string
	index int // -1 for none
}

// ParsePath reads a name such as "email", or a path such as "office.desks[0].row".
// As in Keycloak, `\.` stands for a dot only where another dot makes it a path.
func ParsePath(text string) (Path, error) {
	if text == "" {
		return Path{}, errors.New("it needs a claim")
	}
	parts := split(text)
	if len(parts) == 1 {
		return Path{Attribute: text}, nil
	}
	p := Path{Attribute: parts[0], nested: true}
	for _, part := range parts[1:] {
		s := step{name: part, index: -1}
		if open := strings.IndexByte(part, '['); open > 0 && strings.HasSuffix(part, "]") {
			index, err := strconv.Atoi(part[open+1 : len(part)-1])
			if err != nil || index < 0 {
				return Path{}, fmt.Errorf("%q in the claim's path has no valid index", part)
			}
			s = step{part[:open], index}
		}
		if s.name == "" || p.Attribute == "" {
			return Path{}, fmt.Errorf("the claim's path %q has an empty part", text)
		}
		p.steps = append(p.steps, s)
	}
	return p, nil
}

func split(text string) []string {
	var parts []string
	var part strings.Builder
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\' && i+1 < len(text) && (text[i+1] == '.' || text[i+1] == '\\'):
			i++
			part.WriteByte(text[i])
		case text[i] == '.':
			parts = append(parts, part.String())
			part.Reset()
		default:
			part.WriteByte(text[i])
		}
	}
	return append(parts, part.String())
}

// Read returns the text that the path leads to, given its attribute's values.
func (p Path) Read(values []string) (text string, found bool, err error) {
	if len(values) == 0 {
		return "", false, nil
	}
	if !p.nested {
		return values[0], true, nil
	}
	var value json.RawMessage
	if json.NewDecoder(strings.NewReader(values[0])).Decode(&value) != nil {
		return "", false, fmt.Errorf("%s is not JSON, so the path cannot lead into it", p.Attribute)
	}
	for _, s := range p.steps {
		value = Members(value)[s.name]
		if s.index >= 0 && first(value) == '[' {
			list := elements(value)
			if s.index >= len(list) {
				return "", false, nil
			}
			value = list[s.index]
		}
		switch first(value) {
		case '{':
		case '[':
			return joined(value)
		default:
			text = strings.TrimFunc(Scalar(value), func(r rune) bool { return r <= ' ' })
			return text, text != "", nil
		}
	}
	return compact(value), true, nil
}

// joined writes an array as Java writes a list.
func joined(array json.RawMessage) (text string, found bool, err error) {
	var members []string
	for _, e := range elements(array) {
		if first(e) == '"' {
			members = append(members, Scalar(e))
		} else {
			members = append(members, compact(e))
		}
	}
	return "[" + strings.Join(members, ", ") + "]", len(members) > 0, nil
}
