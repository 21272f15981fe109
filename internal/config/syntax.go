package config

import (
	"bytes"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"
)

// nonBreakingSpace comes with text that is copied from web pages.
const nonBreakingSpace = "\u00a0"

// maxSearched bounds the text in which the line of a syntax error is searched for.
const maxSearched = 1 << 20

var (
	yamlError                 = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)$`)
	tabIndent                 = regexp.MustCompile(`^[ -]*\t`)
	keyBeforeNonBreakingSpace = regexp.MustCompile(`^[ -]*[\w-]+:` + nonBreakingSpace)
	noContent                 = regexp.MustCompile(`^\s*(#|$)`)
	bracesInRow               = regexp.MustCompile(`[\[{,:]\s*[^\s"'\[{,:][^"'\[{,]*[^\s"'\[{,:]\{|[\[{,:]\s*[$/]\{`)
)

// syntaxProblem words a YAML syntax error, with its likely cause. It never shows the
// line's text, which may hold a secret.
func syntaxProblem(file string, text []byte, err error) Problem {
	line, cause := splitYAMLError(err)
	lines := slices.Collect(bytes.Lines(text))
	// The library gives the start of the enclosing block, or no line at all. The
	// line at fault is the first with which the text fails in the same way.
	if from := max(line-1, 0); len(text) <= maxSearched && from < len(lines) {
		line = from + 1 + sort.Search(len(lines)-from-1, func(i int) bool {
			_, err := parseDocuments(bytes.Join(lines[:from+i+1], nil))
			if err == nil {
				return false
			}
			_, c := splitYAMLError(err)
			return c == cause
		})
	}
	var source []byte
	if line >= 1 && line <= len(lines) {
		// Such a key reads as text, and the fault shows only on the line that follows it.
		before := line - 1
		for before > 0 && noContent.Match(lines[before-1]) {
			before--
		}
		if before > 0 && keyBeforeNonBreakingSpace.Match(lines[before-1]) {
			line = before
		}
		source = lines[line-1]
	}
	return Problem{File: file, Line: line, Message: "not valid YAML: " + explainSyntax(cause, source)}
}

func splitYAMLError(err error) (line int, cause string) {
	m := yamlError.FindStringSubmatch(err.Error())
	if m == nil {
		return 0, err.Error()
	}
	line, _ = strconv.Atoi(m[1]) // Zero where the library names no line.
	return line, m[2]
}

func explainSyntax(cause string, line []byte) string {
	says := func(words string) bool { return strings.Contains(cause, words) }
	switch {
	case says("unknown anchor"):
		return "an alias has no anchor; quote a value that begins with *"
	case tabIndent.Match(line), says("tab character"):
		return "a tab is used for indenting; use spaces"
	case bytes.Contains(line, []byte(nonBreakingSpace)):
		return "the line holds a non-breaking space; use plain spaces"
	case bytes.HasPrefix(line, []byte("```")):
		return "this is a Markdown fence; remove it"
	case says("expected ','") && bracesInRow.Match(line):
		return `inside {…} or […], a value with braces needs quotes, as in "/album/{id}" or "${VAR}"`
	case says("alphabetic or numeric"), says("cannot start any token"):
		return cause + "; quote a value that begins with one of * & @ % `"
	case says("unknown escape"):
		return cause + "; put a value with backslashes in 'single quotes'"
	case says("mapping values are not allowed"):
		return cause + `; check the indentation, and quote a value that holds ": "`
	case says("expected key"), says("expected '-'"):
		return cause + "; check the indentation"
	case says("expected ':'"):
		return cause + "; a key needs a colon, and a space after it"
	case says("unexpected end of stream"):
		return "a quote is never closed"
	case says("exceeded max depth"):
		return "nested deeper than the limit of " + strconv.Itoa(maxDepth) + " levels"
	}
	return cause
}
