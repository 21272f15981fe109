//go:build e2e

package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/recording"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// Nashorn and the PDP evaluate the same expressions on $evaluation, and Java and
// the PDP match the same random patterns.
func TestPDPScriptsAgreeWithKeycloak(t *testing.T) {
	t.Parallel()
	r := newPDPRealm(t, []pdpUser{{
		Username: "alice", RealmRoles: []string{"member"}, ClientRoles: map[string][]string{"ledger": {"post"}},
		Groups:     []string{"/org/eng"},
		Attributes: map[string][]string{"teams": {"red"}, "grade": {"7"}, "site": {`{"city":"Oslo","rooms":["a1",2]}`}},
	}})
	s := r.addModel(t, pdp.Model{
		ClientID: "scripts",
		Scopes:   []pdp.Scope{{Name: "read", DisplayName: "May read"}},
		Resources: []pdp.Resource{{
			Name: "atlas", Type: "map", URIs: []string{"/atlas"}, Scopes: []string{"read", "write"},
			Attributes: map[string][]string{"teams": {"red", "blue"}},
		}},
		Policies:    []pdp.Policy{{Name: "answer", Description: "answer.js", Rule: pdp.ScriptRule{File: "answer.js"}}},
		Permissions: []pdp.Permission{{Name: "open", Resources: []string{"atlas"}, Policies: []string{"answer"}}},
	})

	text, err := os.ReadFile("testdata/script-expressions.txt")
	pdpMust(t, err)
	questions := strings.Split(strings.TrimSpace(string(text)), "\n")
	d := pdpDice{Rand: rand.New(rand.NewPCG(*pdpSeed, 1))}
	for range *pdpServers * 10 {
		questions = append(questions, d.patternQuestion(t))
	}
	for _, code := range questions {
		c := recording.Case{Token: "alice@desk", Resource: "atlas", Scopes: []string{"read"}, Pushed: recording.Attributes{"code": {code}}}
		if strings.Contains(code, "A.") || strings.Contains(code, "P.") {
			c.Pushed["n"] = []string{"12", "x", "-3", "2147483648", " 1.5e1 "}
			c.Pushed["at"] = []string{"2024-03-05 10:11:12", "10.1.2.3", "::1", "2024-03-05T10:11:12.5+02:00"}
		}
		c.Answer = r.ask(t, s, c.Resource, c)
		s.Cases = append(s.Cases, c)
	}
	r.compare(t, s)
	r.save(t, "keycloak-scripts.json")
}

// patternQuestion asks which of some short texts a random pattern matches.
func (d pdpDice) patternQuestion(t *testing.T) string {
	t.Helper()
	var sequence func(depth int) string
	sequence = func(depth int) string {
		var b strings.Builder
		for range 1 + d.IntN(2) {
			if d.chance(15) {
				b.WriteString(pdpOne(d, "^", "$", `\b`, `\B`, `\Z`, `\z`, "(?=a)", "(?!k)", "(?<!a)"))
			}
			if depth < 2 && d.chance(25) {
				b.WriteString(pdpOne(d, "(", "(?:", "(?i:", "(?>") + sequence(depth+1) + "|" + sequence(depth+1) + ")")
			} else {
				b.WriteString(pdpOne(d, "a", "k", "É", "s", ".", ".", `\w`, `\W`, `\s`, `\S`, `\d`, `\h`, `\v`, `\n`, `\Q.\E`, `\x41`,
					"[a-k]", "[^a]", "[^A-Z1]", "[a-z&&[^k]]", `[\w&&\D]`, "[a[0-9]]", "[]a]", `[\s.-]`, `\p{Alpha}`, `\p{Lower}`, `\P{Punct}`))
			}
			b.WriteString(pdpOne(d, "", "", "", "*", "+", "?", "*?", "*+", "?+", "{1,2}"))
		}
		return b.String()
	}
	pattern := pdpOne(d, "", "", "", "(?i)", "(?iu)", "(?s)", "(?m)", "(?d)") + sequence(0)
	return fmt.Sprintf(`texts.map(function(s){return +s.matches(%s)}).join('')`, pdpJSON(t, pattern))
}
