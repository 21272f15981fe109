package config

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"
)

// lineWidth is the width up to which a list or map stays on one line.
const lineWidth = 100

// layOut prints a tree as a person would. The YAML library's printer cannot
// choose a style by width, leave blank lines, or keep a script with a space at
// the end of a line in a block.
func layOut(root *yaml.Node) []byte {
	var p printer
	p.comment(root, "")
	if len(root.Content) == 0 {
		p.WriteString("{}\n")
	}
	for pair := range slices.Chunk(root.Content, 2) {
		if pair[1].Kind == yaml.ScalarNode {
			p.entry(pair[0], pair[1], "", "")
			continue
		}
		if p.Len() > 0 {
			p.WriteByte('\n')
		}
		p.WriteString(oneLine(pair[0]) + ":\n")
		p.items(pair[1], "  ")
	}
	return []byte(p.String())
}

type printer struct{ strings.Builder }

func (p *printer) comment(n *yaml.Node, indent string) {
	for paragraph := range strings.Lines(n.HeadComment) {
		line := indent + "#"
		for _, word := range strings.FieldsFunc(paragraph, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }) {
			if len(line)+1+len(word) > lineWidth && len(line) > len(indent)+1 {
				p.WriteString(line + "\n")
				line = indent + "#"
			}
			line += " " + word
		}
		p.WriteString(line + "\n")
	}
}

func (p *printer) items(list *yaml.Node, indent string) {
	for _, n := range list.Content {
		p.comment(n, indent)
		if line := indent + "- " + oneLine(n); n.Kind != yaml.MappingNode || fits(n, line) {
			p.WriteString(line + "\n")
		} else {
			p.entries(n, indent+"- ", indent+"  ")
		}
	}
}

// entries prints a map, with lead in place of the first line's indent.
func (p *printer) entries(n *yaml.Node, lead, indent string) {
	for pair := range slices.Chunk(n.Content, 2) {
		p.entry(pair[0], pair[1], lead, indent)
		lead = indent
	}
}

func (p *printer) entry(key, value *yaml.Node, lead, indent string) {
	head := lead + oneLine(key) + ":"
	switch line := head + " " + oneLine(value); {
	case isBlock(value):
		p.block(head, value.Value, indent+"  ")
	case fits(value, line):
		p.WriteString(line + "\n")
	case value.Kind == yaml.SequenceNode:
		p.WriteString(head + "\n")
		p.items(value, indent+"  ")
	default:
		p.WriteString(head + "\n")
		p.entries(value, indent+"  ", indent+"  ")
	}
}

func (p *printer) block(head, text, indent string) {
	head += " |"
	if unicode.IsSpace(rune(text[0])) {
		head += "2"
	}
	if !strings.HasSuffix(text, "\n") {
		head += "-"
	}
	p.WriteString(head + "\n")
	for line := range strings.SplitSeq(strings.TrimSuffix(text, "\n"), "\n") {
		if line != "" {
			p.WriteString(indent + line)
		}
		p.WriteByte('\n')
	}
}

func fits(n *yaml.Node, line string) bool {
	return len(n.Content) == 0 || len(line) <= lineWidth && !slices.ContainsFunc(n.Content, isBlock)
}

func isBlock(n *yaml.Node) bool {
	s := n.Value
	return strings.Contains(s, "\n") && strings.TrimSpace(s) != "" && !strings.HasSuffix(s, "\n\n") &&
		!strings.ContainsFunc(s, func(r rune) bool { return r != '\n' && r != '\t' && !unicode.IsPrint(r) })
}

func oneLine(n *yaml.Node) string {
	var parts []string
	switch {
	case n.Kind == yaml.SequenceNode:
		return "[" + strings.Join(convert(n.Content, oneLine), ", ") + "]"
	case n.Kind == yaml.MappingNode:
		for pair := range slices.Chunk(n.Content, 2) {
			parts = append(parts, oneLine(pair[0])+": "+oneLine(pair[1]))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case n.Tag != textTag, plainText.MatchString(n.Value) && !looksSpecial.MatchString(n.Value):
		return n.Value
	case strings.ContainsAny(n.Value, `\"`) && !strings.ContainsFunc(n.Value, func(r rune) bool { return !unicode.IsPrint(r) }):
		return "'" + strings.ReplaceAll(n.Value, "'", "''") + "'"
	}
	return strconv.Quote(n.Value) // Go's escapes are all YAML's too.
}

var (
	plainText    = regexp.MustCompile(`^[\pL/_][\pL\pN _./:*@+()'-]*$`)
	looksSpecial = regexp.MustCompile(`(?i): |[: ]$|^(null|true|false|yes|no|on|off|y|n)$`)
)
