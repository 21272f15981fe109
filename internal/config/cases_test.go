package config

import "testing"

func TestCases(t *testing.T) {
	w := world{"$T": "tok", "a.yaml": `identities:
  alice: {sub: 007, age: 30}
cases:
  - {request: GET /a, as: [alice, anonymous], expect: Deny}
`, "b.yaml": `- {name: By token, request: PUT /b, token: "${T}", expect: 403}`}
	cases, err := LoadCases([]string{"a.yaml", "b.yaml"}, w.options())
	wantErrors(t, err)
	wantEqual(t, convert(cases, func(c Case) []string { return []string{c.At.String(), string(c.Claims), c.Token, c.Expect} }), [][]string{
		{"a.yaml:4: GET /a as alice", `{"age":30,"sub":"007"}`, "", "deny"},
		{"a.yaml:4: GET /a as anonymous", "", "", "deny"},
		{"b.yaml:1: By token (PUT /b)", "", "tok", "403"},
	})
}

func TestCaseErrors(t *testing.T) {
	w := world{"a.yaml": `identities: {alice: {}}
cases:
  - {request: GET /a, as: alise, expect: allow}
  - {request: /a, expect: allow}
  - {request: GET /a, expect: alow}
  - {request: GET /a}
  - {request: GET /a, as: alice, token: t, expect: allow}
`, "b.yaml": "cases: []"}
	_, err := LoadCases([]string{"a.yaml", "b.yaml"}, w.options())
	wantErrors(t, err, `a.yaml:3: *did you mean "alice"?`, "a.yaml:4: *must be a method and a URL", `a.yaml:5: *did you mean "allow"?`,
		`a.yaml:6: *needs the key "expect"`, "a.yaml:7: *only one of", "b.yaml:1: cases: is an empty list")
}
