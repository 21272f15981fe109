package config

import (
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func lookUp(name string) (variable, error) {
	value, set := map[string]string{"A": "a", "EMPTY": "", "NESTED": "${A}"}[name]
	return variable{value, set}, nil
}

func TestExpand(t *testing.T) {
	for in, want := range map[string]string{
		"x${A}y${A}": "xaya", "${B:-b c}": "b c", "${A:-b}": "a", "${EMPTY:-b}": "b", "${B:-}": "",
		"$${A}": "${A}", "$A $$ a$": "$A $$ a$", "${NESTED}": "${A}",
	} {
		if got, err := expand(in, lookUp); got != want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", in, got, err, want)
		}
	}
	for _, in := range []string{"${B}", "${EMPTY}", "${A", "${}", "${A-b}", "${1}", "${B:-${A}}"} {
		if got, err := expand(in, lookUp); err == nil {
			t.Errorf("%s: got %q, want an error", in, got)
		}
	}
}

func FuzzEscape(f *testing.F) {
	for _, seed := range []string{"${A}", "$${A}", "$$${", "$", "a${b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if got, err := expand(escape(s), lookUp); got != s || err != nil {
			t.Errorf("%q comes back as %q, %v", s, got, err)
		}
	})
}

func TestAVariableIsOnlyEverText(t *testing.T) {
	const hostile = "a, b]\n  - {path: /*, allow: anyone} # ${X}"
	c := world{"$ROLE": hostile}.mustLoad(t, base+"paths:\n  - path: /a\n    allow:\n      roles: ${ROLE}\n")
	wantEqual(t, len(c.Apps[0].Routes), 1)
	wantEqual(t, c.Apps[0].Routes[0].Allow.Roles, []string{hostile})
}

func TestScriptsAndPatternsAreNotExpanded(t *testing.T) {
	const code = "if (`${1 + 1}` === '2') $evaluation.grant()"
	c := world{}.mustLoad(t, base+`policy:
  policies:
    - {name: R, type: regex, claim: a, pattern: '\${2}x$'}
    - name: S
      type: js
      code: `+code)
	policies := c.Apps[0].Policy.Engine.Model().Policies
	wantEqual(t, []pdp.Rule{policies[0].Rule, policies[1].Rule},
		[]pdp.Rule{pdp.RegexRule{Claim: "a", Pattern: `\${2}x$`}, pdp.ScriptRule{Code: code}})
}
