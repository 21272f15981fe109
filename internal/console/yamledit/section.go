package yamledit

import (
	"errors"
	"fmt"
	"strings"

	"gopkg.in/yaml.v3"
)

// ErrNotApart reports a section that shares lines or anchors with the rest of its file.
var ErrNotApart = errors.New("the section cannot be set apart from the rest of the file")

// A Section is the mapping under one key of a file, as a text of its own.
// It lets someone edit that part, and neither see nor touch the rest.
type Section struct {
	// Text has the section's indentation removed.
	Text string
	// Offset is the number of the file's lines before Text, and Indent that of its columns.
	Offset, Indent int

	root, value   *yaml.Node
	before, after string
	shallow       map[string]string // comments that were indented less than the section
}

// Cut returns the section under the given key, which stands at the given line.
func Cut(text, key string, line int) (*Section, error) {
	root, err := parse(text)
	if err != nil {
		return nil, err
	}
	lines := splitLines(text)
	var e entry
	var place span
	if root != nil {
		e, place = locate(lines, root, len(lines), key, line)
	}
	if e.key == nil && line >= 1 && line <= len(lines) && strings.Contains(lines[line-1], key) ||
		e.key != nil && e.value.Kind != yaml.MappingNode {
		return nil, ErrNotApart
	}
	if e.key == nil {
		return nil, fmt.Errorf("line %d does not start a %q block", line, key)
	}
	s := &Section{root: root, value: e.value, Offset: line, shallow: map[string]string{}}
	s.after = strings.Join(lines[place.end:], "")
	if isBlock(e.value) {
		s.before, s.Indent = strings.Join(lines[:line], ""), e.value.Column-1
		s.Text = s.dedent(lines[line:place.end])
	} else {
		margin := lines[line-1][:e.key.Column-1]
		s.before, s.Indent = strings.Join(lines[:line-1], "")+margin+key+":\n", len(margin)+2
		block, w := clone(e.value), writer{}
		block.Style = 0
		w.encode(block, 0, lines[place.start:place.end])
		s.Text = strings.Join(w.out, "")
	}
	if _, err := s.Paste(s.Text); err != nil {
		return nil, ErrNotApart
	}
	return s, nil
}

func locate(lines []string, n *yaml.Node, limit int, key string, line int) (entry, span) {
	if !isBlock(n) {
		return entry{}, span{}
	}
	places := spans(lines, n, limit)
	for i, e := range entries(n) {
		if e.key != nil && e.key.Line == line && e.key.Value == key {
			return e, places[i]
		}
		if places[i].start < line && line <= places[i].end {
			return locate(lines, e.value, places[i].end, key, line)
		}
	}
	return entry{}, span{}
}

func (s *Section) dedent(lines []string) string {
	var text strings.Builder
	for _, line := range lines {
		bare := line[min(s.Indent, indentOf(line)):]
		if indentOf(line) < s.Indent && isComment(line) {
			s.shallow[bare] = line
		}
		text.WriteString(bare)
	}
	return text.String()
}

// Paste returns the file with text in place of the section. It fails unless
// text stands by itself, and all else in the file still means what it did.
func (s *Section) Paste(text string) (string, error) {
	want, err := parse(text)
	if err != nil {
		return "", err
	}
	if want == nil {
		want, text = &yaml.Node{Kind: yaml.MappingNode}, text+"\n{}"
	}
	var file strings.Builder
	file.WriteString(s.before)
	for _, line := range splitLines(text) {
		if original, ok := s.shallow[line]; ok {
			line = original
		} else if line != "\n" {
			file.WriteString(strings.Repeat(" ", s.Indent))
		}
		file.WriteString(line)
	}
	file.WriteString(s.after)

	root, err := parse(file.String())
	if err != nil || root == nil || !s.sameAround(s.root, root, want) {
		return "", errors.New("this text cannot stand inside the configuration file: remove any ---, ... or % line, and anchors that the rest of the file uses")
	}
	return file.String(), nil
}

func (s *Section) sameAround(old, now, section *yaml.Node) bool {
	if old == s.value {
		return equal(now, section)
	}
	if old.Kind != now.Kind || old.Value != now.Value || len(old.Content) != len(now.Content) {
		return false
	}
	if old.Kind == yaml.AliasNode {
		return equal(old.Alias, now.Alias)
	}
	for i := range old.Content {
		if !s.sameAround(old.Content[i], now.Content[i], section) {
			return false
		}
	}
	return true
}
