package pdp

import (
	"fmt"
	"strings"
)

// Problems is the error of Compile: everything that is wrong with a model.
type Problems []Problem //nolint:errname // a list first, and an error second

// Error gives one problem on each line.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// A Problem is one fault in a model.
type Problem struct {
	// Kind is "scope", "resource", "policy" or "permission"; empty for the model's own fields.
	Kind string
	// Index and Name tell the item, in the model's list of that kind.
	Index int
	Name  string
	// Field is the Go name of the field at fault, of the item or of its Rule; it may be empty.
	Field string
	// Value is the element of the field that is at fault, if there is one.
	Value string
	// Known lists what Value could have been, where it names something that does not exist.
	Known []string
	// Line counts from 1 in a script's code; zero elsewhere.
	Line int
	// Message says what is wrong, without naming the item or the line.
	Message string
}

// String names the item and says what is wrong.
func (p Problem) String() string {
	if p.Line > 0 {
		p.Message = fmt.Sprintf("line %d: %s", p.Line, p.Message)
	}
	if p.Kind == "" {
		return p.Message
	}
	return fmt.Sprintf("%s %q: %s", p.Kind, p.Name, p.Message)
}
