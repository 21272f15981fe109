package config

import (
	"fmt"
	"strings"
)

// A Problem is an error or a warning about one place in a file.
type Problem struct {
	File string `json:"file"`
	// Line and Column count from 1, and are zero where they are not known.
	Line    int    `json:"line,omitempty"`
	Column  int    `json:"column,omitempty"`
	Message string `json:"message"`
}

// Place returns "file:line", or the file alone.
func (p Problem) Place() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

func (p Problem) String() string { return p.Place() + ": " + p.Message }

// Problems are in the order of their files and lines. Every error that this
// package's loaders return is of this type.
type Problems []Problem //nolint:errname // It holds warnings too.

// Error gives one problem on each line.
func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}
