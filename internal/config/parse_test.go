package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestSyntaxErrorsNameTheLineAndCause(t *testing.T) {
	refusals{
		"log:\n\tformat: text":                           "4: not valid YAML: a tab is used for indenting",
		"log:\n  level: info\n\tformat: text":            "5: not valid YAML: a tab is used for indenting",
		"log:\n  level: info\n  a: b\n format: text":     "6: not valid YAML: *check the indentation",
		"paths:\n  - {path: /a}\n  - {path: /a/{id}}\n#": "5: not valid YAML: *a value with braces needs quotes",
		"hosts: [${HOST}]":                               "3: not valid YAML: *a value with braces needs quotes",
		"hosts:\n  - *.example.com":                      "4: not valid YAML: *quote a value that begins with",
		"name: *nothing\nobserve: true":                  "3: not valid YAML: an alias has no anchor",
		`name: "a\d"`:                                    "3: not valid YAML: *single quotes",
		"name: \"a\nobserve: true":                       "3: not valid YAML: a quote is never closed",
		"name:\u00a0a\nobserve: true":                    "3: *non-breaking space",
		"log:\n  level:\u00a0info\n\n  format: text":     "4: *non-breaking space",
		"name: a\x01":                                    "3: not valid YAML: control characters",
		"name: Zo\xeb":                                   "3: is in a legacy encoding",
		"log: {}\n\u00a0\u00a0format: text":              "4: *non-breaking space",
		"name: a\nobserve: true\nname: b":                `5: "name" is given twice; the first is on line 3`,
		"---\nobserve: true":                             "4: a second document",
		"name: !env NAME":                                "3: YAML tags are not supported",
	}.check(t)
	_, err := world{}.load("# nothing\n")
	wantErrors(t, err, "c.yaml: is empty")
}

func TestLimits(t *testing.T) {
	laughs := "x-0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 30; i++ {
		laughs += fmt.Sprintf("x-%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 10))
	}
	nest := func(n int, inner string) string { return strings.Repeat("[", n) + inner + strings.Repeat("]", n) }
	refusals{
		laughs:                       "8: aliases expand to more than the limit",
		"x-a: &a [*a]":               "3: this alias is inside the value",
		"x-a: " + nest(maxDepth, ""): "3: is nested deeper than the limit",
		"x-b: " + nest(100_000, ""):  "3: *nested deeper than the limit",
		"x-c: &a " + nest(40, "") + "\nx-d: " + nest(40, "*a"): "4: is nested deeper than the limit",
		strings.Repeat("#", maxYAMLSize):                       " is larger than the limit of 16 MiB",
	}.check(t)
}

func TestAnchorsAndMergeKeys(t *testing.T) {
	c := world{}.mustLoad(t, "---\n"+base+`x-staff: &staff {allow: {roles: [staff]}, methods: [GET]}
paths:
  - {path: /a, <<: *staff}
  - {<<: [*staff], path: /b, methods: [POST]}
---
`)
	a, b := c.Apps[0].Routes[0], c.Apps[0].Routes[1]
	wantEqual(t, b.Allow.Roles, []string{"staff"})
	_, aGets := a.Methods["GET"]
	_, bGets := b.Methods["GET"]
	wantEqual(t, []bool{aGets, bGets}, []bool{true, false})
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	w := world{"$CLIENT_SECRET": "s3"}
	want := w.mustLoad(t, photoz(t)).Apps[0]
	windows := strings.ReplaceAll(photoz(t), "\n", "\r\n")
	for _, text := range []string{
		"\ufeff" + windows,
		"\xff\xfe" + strings.Join(strings.Split(strings.ReplaceAll(windows, "…", ""), ""), "\x00") + "\x00",
		strings.ReplaceAll(photoz(t), "listen: ", "listen:\t"),
		strings.NewReplacer("type: role", "type: Role", "builtin", "BUILTIN", "GET:", "get:", "[user]", "user").Replace(photoz(t)),
	} {
		got := w.mustLoad(t, text).Apps[0]
		wantEqual(t, got.Routes, want.Routes)
		wantEqual(t, got.Policy.Engine.Model(), want.Policy.Engine.Model())
	}
}
