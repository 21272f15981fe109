package console

import (
	"cmp"
	"errors"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/console/yamledit"
)

const maxProblems = 200

// A problem is an error or a warning. One inside the draft has a Line, and may
// belong to a field of an item; any other has a Place.
type problem struct {
	Message string `json:"message"`
	Warning bool   `json:"warning,omitempty"`
	Place   string `json:"place,omitempty"`
	Line    int    `json:"line,omitempty"`
	Kind    kind   `json:"kind,omitempty"`
	Name    string `json:"name,omitempty"`
	Field   string `json:"field,omitempty"`

	column int
}

func (s *source) problems(draft string, err error, warning bool) []problem {
	found, ok := errors.AsType[config.Problems](err)
	if !ok {
		return []problem{{Message: err.Error()}}
	}
	offset, indent, lines := 0, 0, strings.Count(strings.TrimSuffix(draft, "\n"), "\n")+1
	if s.section != nil {
		offset, indent = s.section.Offset, s.section.Indent
	}
	var all []problem
	for _, f := range found[:min(len(found), maxProblems)] {
		p := problem{Message: f.Message, Warning: warning}
		if line := f.Line - offset; f.File == cmp.Or(s.file, downloadName) && line > 0 && (line <= lines || s.section == nil) {
			p.Line, p.column = min(line, lines), f.Column-indent
		} else {
			p.Place = placeOf(f)
		}
		all = append(all, p)
	}
	return all
}

// syntaxProblem finds the line of what keeps a draft out of the configuration file.
func syntaxProblem(c *call, draft string, err error) []problem {
	if _, parseErr := yamledit.Parse(draft); parseErr != nil {
		if alone := (&source{}).loadAlone(c, draft); alone.config == nil {
			return alone.problems
		}
	}
	return []problem{{Message: err.Error()}}
}

// locate tells a problem which item and field its line belongs to.
func (p *problem) locate(root *yaml.Node) {
	if p.Line == 0 {
		return
	}
	section := p.lastBefore(root, 2)
	for _, k := range kinds() {
		if section == nil || section.Value != k.key() {
			continue
		}
		item := p.lastBefore(yamledit.Get(root, k.key()), 1)
		if item == nil {
			return
		}
		p.Kind, p.Name = k, nameIn(item)
		// A problem with the item as a whole stands where its first key does.
		if field := p.lastBefore(item, 2); field != nil && (field != item.Content[0] || p.Line != item.Line || p.column > item.Column) {
			p.Field = field.Value
		}
	}
}

// lastBefore returns the last of every step-th child that starts no later than the problem.
func (p *problem) lastBefore(n *yaml.Node, step int) (last *yaml.Node) {
	for i := 0; i < len(n.Content); i += step {
		child := n.Content[i]
		if child.Line > p.Line || child.Line == p.Line && p.column > 0 && child.Column > p.column {
			break
		}
		last = child
	}
	return last
}
