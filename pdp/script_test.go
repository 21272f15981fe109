package pdp_test

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/recording"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// What Nashorn answers too is in testdata/keycloak-scripts.json.

func grantsIf(condition string) pdp.Rule {
	return js("var I = $evaluation.context.identity, M = $evaluation.realm; try { if (" + condition + ") $evaluation.grant() } catch (e) {}")
}

func TestScriptEffects(t *testing.T) {
	runRules(t, []ruleCase{
		{name: "silent", rule: js(`true`), want: pdp.Deny},
		{name: "last call wins", rule: js(`$evaluation.deny(); $evaluation.grant()`), want: pdp.Permit},
		{name: "throws after granting", rule: js(`$evaluation.grant(); null.x`), want: pdp.Failed},
		{name: "async failure", rule: js(`(async function () { null.x })()`), want: pdp.Failed},
		{name: "caught", rule: grantsIf(`I.attributes.getValue('email').asInt(0)`), want: pdp.Deny},
		{name: "modern syntax", rule: grantsIf("[...I.attributes.toMap().teams].some(t => `${t}` === 'blue')"), want: pdp.Permit},
		{name: "own names", rule: js(`var org = 1, print = 2; function load() { return org + print } if (load() == 3) $evaluation.grant()`), want: pdp.Permit},
		{name: "for each", rule: js(`var s = 'for each (a in b)', n = 0;
			for each (var a in {x: [1, 2]}) for each (b in a) n += b;
			for each (c in null) n = 0;
			for (d in [5]) n += +d;
			if (n == 3 && s.length() == 17 && s.contains('each') && ({length: function () { return 1 }}).length() === 1) $evaluation.grant()`), want: pdp.Permit},
		{name: "own methods", rule: grantsIf(`new Map([[1, 2]]).get(1) == 2 && ({n: 1, getN() { return this.n }}).getN() && null?.a.getB() === undefined`), want: pdp.Permit},
		{name: "polyfill", rule: js(`String.prototype.endsWith = function () { return true }; if ('a'.endsWith('b')) $evaluation.grant()`), want: pdp.Permit},
		{name: "null suffix", rule: js(`'null'.endsWith(null)`), want: pdp.Failed},
		{name: "deep JSON", rule: js(`JSON.parse('['.repeat(5e6))`), want: pdp.Failed},
	})
}

// Each of these scripts catches exceptions, which must not turn a question without an answer into a no.
func TestScriptQuestionsWithoutAnswer(t *testing.T) {
	const uuid = "0b7f6a52-3c1e-4c52-9d55-6f1f3f2f8a10"
	runRules(t, []ruleCase{
		{name: "the caller's group", rule: grantsIf(`M.isUserInGroup(I.id, '/staff')`), want: pdp.Permit},
		{name: "unseen groups", rule: grantsIf(`M.isUserInGroup(I.id, '/staff')`), claims: `{"sub":"x"}`, want: pdp.Failed},
		{name: "unseen list", rule: grantsIf(`M.getUserGroups(I.id).empty`), claims: `{"sub":"x"}`, want: pdp.Failed},
		{name: "bare names", rule: grantsIf(`M.isUserInGroup(I.id, '/staff')`), claims: `{"sub":"x","groups":["it"]}`, want: pdp.Failed},
		{name: "complete", rule: grantsIf(`M.isUserInGroup(I.id, '/staff')`), claims: `{"sub":"x"}`, options: pdp.IdentityOptions{GroupsComplete: true}, want: pdp.Deny},
		{name: "another user", rule: grantsIf(`M.isUserInRealmRole('bob', 'user')`), want: pdp.Failed},
		{name: "a name that is an id", rule: grantsIf(`M.isUserInRealmRole('` + uuid + `', 'user')`), claims: strings.Replace(alice, `"alice"`, `"`+uuid+`"`, 1), want: pdp.Failed},
		{name: "nobody", rule: grantsIf(`M.isUserInRealmRole('', 'user')`), claims: `{}`, want: pdp.Failed},
		{name: "no subject", rule: grantsIf(`I.id == 'x'`), claims: `{}`, want: pdp.Failed},
		{name: "group's role", rule: grantsIf(`M.isGroupInRole('/staff', 'user')`), want: pdp.Failed},
		{name: "stored attributes", rule: grantsIf(`M.getUserAttributes(I.id)`), want: pdp.Failed},
		{name: "internals", rule: grantsIf(`$evaluation.authorizationProvider`), want: pdp.Failed},
		{name: "Java.type", rule: grantsIf(`Java.type('java.io.File')`), want: pdp.Failed},
		{name: "Java package", rule: grantsIf(`java.time.LocalDate.now()`), want: pdp.Failed},
		{name: "load", rule: grantsIf(`load('other.js')`), want: pdp.Failed},
		{name: "host name", rule: grantsIf(`I.attributes.getValue('azp').asInetAddress(0)`), want: pdp.Failed},
		{name: "month name", rule: grantsIf(`I.attributes.getValue('azp').asDate(0, 'MMM')`), want: pdp.Failed},
		{name: "changing a claim", rule: grantsIf(`I.attributes.toMap().teams.add('x')`), want: pdp.Failed},
		{name: "endless claims", rule: js(`for (var i = 0;; i++) $evaluation.permission.addClaim('a', i)`), want: pdp.Failed},
	})
}

func TestScriptLimitsAndLines(t *testing.T) {
	for code, want := range map[string]string{
		"\nnull.x":                                 "rule.js:2: TypeError",
		"\n\neval('\\n\\n\\n\\nabsent')":           "rule.js:3: ReferenceError",
		"\n$evaluation.realm.getUserGroups('bob')": "rule.js:2: getUserGroups() asks about a user",
		"\n$evaluation.grant(1)":                   "rule.js:2: TypeError: grant() does not take 1 arguments",
		"$evaluation.getContext().getAttributes()\n.getValue('a')\n.size()":       "rule.js:3: TypeError: cannot call size() on null",
		"({getA: function () {\nnull.x\n}}).getA()":                               "rule.js:2: TypeError",
		"var o = {getA: function () { try { o.getA() } catch (e) {} }}; o.getA()": "rule.js:1: calls are nested",
		"throw 'a\\nb'": "rule.js:1: a b",
		"\nfunction f() { try { f() } catch (e) {} }\nf()":                          "rule.js:2: calls are nested",
		"try { for (;;); } finally { $evaluation.grant() }":                         "ran out of time",
		"throw {toString: function () { for (;;); }}":                               "ran out of time",
		"$evaluation.permission.scopes.stream().forEach(function () { for (;;); })": "ran out of time",
		"/(?=a)(a+)+b/.test('a'.repeat(60) + 'cb')":                                 "ran out of time",
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			m := guarded(pdp.Policy{Name: "p", Logic: pdp.Negative, Rule: pdp.ScriptRule{File: "rule.js", Code: code}})
			late := want == "ran out of time"
			if late {
				m.ScriptTimeout = 20 * time.Millisecond
			}
			e := compile(t, m)
			d := e.Decide(t.Context(), pdp.Request{Identity: identity(t, alice, pdp.IdentityOptions{}), Resource: e.Resources()[0]})
			if d.Granted || !strings.Contains(fmt.Sprint(d.Err), want) || d.Volatile != late || d.Permission != "guard" {
				t.Errorf("%s: got %+v", code, d)
			}
		})
	}
}

func TestNoStateSurvivesAScript(t *testing.T) {
	e := compile(t, guarded(pdp.Policy{Name: "p", Rule: js(`
		if (typeof seen == 'undefined' && !Object.prototype.seen && !''.seen && !Math.seen && !$evaluation.permission.claims.seen) $evaluation.grant();
		seen = Object.prototype.seen = String.prototype.seen = Math.seen = true;
		$evaluation.permission.addClaim('seen', 'yes');
		$evaluation.permission.resource.getAttribute('teams')[0] = 'changed';`)}))
	for range 3 {
		if d := decide(t, e, pdp.Request{}); !d.Granted || e.Resources()[0].Attributes["teams"][0] != "blue" {
			t.Fatalf("got %+v", d)
		}
	}
}

func TestScriptReadsNoSourceMap(t *testing.T) {
	file := filepath.Join(t.TempDir(), "broken.map")
	if err := os.WriteFile(file, []byte("not a source map"), 0o600); err != nil {
		t.Fatal(err)
	}
	code := "$evaluation.grant()\n//# sourceMappingURL=" + filepath.ToSlash(file)
	runRules(t, []ruleCase{
		{name: "compiled", rule: js(code), want: pdp.Permit},
		{name: "evaluated", rule: js(fmt.Sprintf("eval(%q)", code)), want: pdp.Permit},
	})
}

func TestScriptClaims(t *testing.T) {
	e := compile(t, guarded(pdp.Policy{Name: "p", Rule: js(`var p = $evaluation.permission;
		p.addClaim('a', 1); p.addClaim('a', 2); p.addClaim('b', 1); p.removeClaim('b'); p.addClaims({c: ['x']});
		$evaluation.grant()`)}))
	want := map[string][]string{"a": {"1", "2"}, "c": {"x"}}
	if d := decide(t, e, pdp.Request{Context: attributes{"pushed": {"y"}}}); !reflect.DeepEqual(d.Claims, want) {
		t.Errorf("got %+v", d)
	}
}

func TestAddedScopeMeetsItsPermissions(t *testing.T) {
	m := guarded(pdp.Policy{Name: "p", Rule: js(`var p = $evaluation.permission;
		for each (var scope in p.resource.scopes) p.addScope(scope);
		$evaluation.grant()`)}, pdp.Policy{Name: "no", Rule: denies})
	m.Resources[0].Scopes = []string{"view", "edit", "delete"}
	m.Permissions = append(m.Permissions, permission(0, "no - delete"))
	if got := recording.Answer(decide(t, compile(t, m), pdp.Request{Scopes: []string{"view"}})); got != "[edit view]" {
		t.Errorf("got %s", got)
	}
}

func TestServiceAccountOwnsTheServersResources(t *testing.T) {
	const account = `"sub":"x","azp":"photoz","preferred_username":"service-account-photoz"`
	const keycloak = `"iss":"https://sso.example.com/realms/r",`
	rule := grantsIf(`I.id == $evaluation.permission.resource.owner`)
	runRules(t, []ruleCase{
		{name: "Keycloak's", rule: rule, claims: "{" + keycloak + account + "}", want: pdp.Permit},
		{name: "a person", rule: rule, claims: "{" + keycloak + account + `,"sid":"1"}`, want: pdp.Deny},
		{name: "another provider's", rule: rule, claims: "{" + account + "}", want: pdp.Deny},
	})
}
