package config

import (
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// everyType is as WritePolicy lays it out.
const everyType = `client-id: photoz
strategy: affirmative
time-zone: Europe/Paris

scopes:
  - {name: view, display-name: Look at}

resources:
  - {name: Album, type: album, uris: ["/album/{id}"], scopes: [view], attributes: {floor: ["3"]}}

policies:
  - {name: Role, type: role, roles: [user, {name: photoz/admin, required: true}]}
  - {name: User, type: user, logic: negative, users: [alice], subjects: [s1]}
  - {name: Group, type: group, groups: [/staff, {path: /it, extend-children: true}], claim: teams}
  - {name: Client, type: client, clients: [cli]}
  - {name: Scope, type: client-scope, scopes: [email, {name: photos, required: true}]}
  - {name: Regex, type: regex, claim: email, pattern: '.*@example\.com'}
  - {name: Time, type: time, not-before: "2030-01-31 09:00:00", month: 1, hour: 9-17}
  - {name: Both, type: aggregate, policies: [Role, User], strategy: consensus}
  - name: Script
    description: "Costs $${price}"
    type: js
    code: |
      if (true) { 
      	$evaluation.grant();

      }
  - {name: Owner, type: owner}
  - {name: Network, type: network, ranges: ["10.0.0.0/8"]}
  - {name: Attribute, type: attribute, left: {claim: floor}, operator: in, right: ["3", "4"]}
  - {name: Drools, type: unsupported, kind: rules, reason: no engine}

permissions:
  - {name: View, resources: [Album], scopes: [view], policies: [Both], strategy: affirmative}
  - {name: Typed, type: scope, resource-type: album, policies: []}
`

func loadModel(t *testing.T, text string, types ...pdp.PolicyType) pdp.Model {
	t.Helper()
	o := world{"p.yaml": text}.options()
	o.PolicyTypes = types
	p, _, err := LoadPolicy("p.yaml", "", o)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return *p.Engine.Model()
}

func TestEveryPolicyType(t *testing.T) {
	m := loadModel(t, everyType)
	wantEqual(t, convert(m.Policies, func(p pdp.Policy) pdp.Rule { return p.Rule }), []pdp.Rule{
		pdp.RoleRule{Roles: []pdp.Role{{Name: "user"}, {Name: "photoz/admin", Required: true}}},
		pdp.UserRule{Users: []string{"alice"}, Subjects: []string{"s1"}},
		pdp.GroupRule{Groups: []pdp.Group{{Path: "/staff"}, {Path: "/it", ExtendChildren: true}}, Claim: "teams"},
		pdp.ClientRule{Clients: []string{"cli"}},
		pdp.ClientScopeRule{Scopes: []pdp.ClientScope{{Name: "email"}, {Name: "photos", Required: true}}},
		pdp.RegexRule{Claim: "email", Pattern: `.*@example\.com`},
		pdp.TimeRule{NotBefore: "2030-01-31 09:00:00", Month: &pdp.Range{From: 1, To: 1}, Hour: &pdp.Range{From: 9, To: 17}},
		pdp.AggregateRule{Policies: []string{"Role", "User"}, Strategy: pdp.Consensus},
		pdp.ScriptRule{Code: "if (true) { \n\t$evaluation.grant();\n\n}\n"},
		pdp.OwnerRule{},
		pdp.NetworkRule{Ranges: []string{"10.0.0.0/8"}},
		pdp.AttributeRule{Left: pdp.Operand{Claim: "floor"}, Operator: pdp.In, Right: pdp.Operand{Values: []string{"3", "4"}}},
		pdp.UnsupportedRule{Kind: "rules", Reason: "no engine"},
	})
	wantEqual(t, []any{m.Strategy, m.Policies[1].Logic, m.Policies[8].Description, m.Permissions[1].Scoped},
		[]any{pdp.Affirmative, pdp.Negative, "Costs ${price}", true})
}

func TestPolicyErrors(t *testing.T) {
	policy := func(keys string) string { return "policy: {policies: [{name: P, " + keys + "}]}" }
	refusals{
		policy("roles: [a]"):                            `3: policy "P": needs the key "type"`,
		policy("type: JavaScript, code: x"):             `3: *did you mean "js"?`,
		policy("type: rbac"):                            "3: *the types are role, user",
		policy("type: role, roles: a, users: b"):        `3: *unknown key "users"`,
		policy("type: js"):                              "3: *give either code, or file",
		policy("type: js, file: s.js"):                  "3: *file: s.js: file does not exist",
		policy("type: regex, claim: a, pattern: '('"):   `3: policy "P": pattern: `,
		policy("type: time, hour: [9, 17]"):             "3: *hour: must be a single value",
		policy("type: time, hour: 9..17"):               "3: *a range such as 9-17",
		policy("type: attribute, left: dept, right: a"): "3: *left: is a constant",
		"policy: {decisionStrategy: affirmative}":       `3: *did you mean "strategy"?`,
		"policy: {time-zone: Mars}":                     "3: policy.time-zone: ",
		"policy: p.yaml":                                "3: policy: p.yaml: file does not exist",
		"policy:\n  policies:\n    - {name: P, type: owner}\n    - {name: P, type: owner}":            `6: policy "P": `,
		"policy:\n  policies:\n    - name: P\n      type: js\n      code: |\n        a;\n        b c": `9: policy "P": code: `,
	}.check(t)
	_, err := world{"s.js": "a;\nb c"}.load(base + policy("type: js, file: s.js"))
	wantErrors(t, err, `s.js:2: policy "P": `)
}

func TestCustomTypes(t *testing.T) {
	const text = `policies:
  - {name: P, type: quota, settings: {code: "007", limit: 3, "on": true, tiers: [a, "$${b}"]}}
`
	var got string
	m := loadModel(t, strings.Replace(text, `"007"`, "007", 1), pdp.PolicyType{Name: "quota", New: func(s pdp.Settings) (pdp.Evaluator, error) {
		got = string(s)
		return permitAll{}, nil
	}})
	wantEqual(t, got, `{"code":"007","limit":3,"on":true,"tiers":["a","${b}"]}`)
	wantEqual(t, write(t, m), text)
}

const realmExport = `{"realm": "r", "clients": [{"clientId": "photoz", "authorizationSettings": {
  "resources": [{"name": "A", "uris": ["/a"]},
    {"name": "B", "uris": ["/a"]}],
  "policies": [
    {"name": "Deployed", "type": "script-scripts/a.js"},
    {"name": "Escaping", "type": "script-../b.js"},
    {"name": "P", "type": "resource", "config": {"resources": "[\"A\",\"B\"]", "applyPolicies": "[\"Deployed\",\"Escaping\"]"}}]}}]}`

func TestKeycloakExportAsPolicy(t *testing.T) {
	w := world{"kc/r.json": realmExport, "kc/scripts/a.js": "$evaluation.grant()", "b.js": "$evaluation.grant()"}
	c := w.mustLoad(t, base+"policy: {file: kc/r.json, time-zone: Asia/Tokyo}")
	wantProblems(t, c.Warnings, `kc/r.json:3: resource "B": *ties with*denied`, `kc/r.json:6: policy "Escaping": `)
	p := c.Apps[0].Policy
	m := p.Engine.Model()
	wantEqual(t, []any{p.Keycloak, m.TimeZone, m.Policies[0].Rule.Type(), m.Policies[1].Rule.Type()}, []any{true, "Asia/Tokyo", "js", "unsupported"})

	_, err := w.load(base + "policy: {file: kc/r.json, client-id: other}")
	wantErrors(t, err, "kc/r.json: *other")
	_, err = w.load(strings.ReplaceAll(base, "photoz", "web") + "policy: kc/r.json")
	wantErrors(t, err, "kc/r.json: *to take another client")
	w["kc/r.json"] = strings.Replace(realmExport, `"policies": [`, `"policies": [,`, 1)
	_, err = w.load(base + "policy: kc/r.json")
	wantErrors(t, err, "kc/r.json:4: not valid JSON")
	w["kc/r.json"] = `{"policyEnforcementMode": "ENFORCING", "policies": [
		{"name": "A", "type": "role", "logic": "maybe"},
		{"name": "B", "type": "role", "logic": "never"}]}`
	_, err = w.load(base + "policy: kc/r.json")
	wantErrors(t, err, `kc/r.json:2: policy "A": logic is "maybe"`, `kc/r.json:3: policy "B": logic is "never"`)
}

func TestImportTellsIfItsOutputWillNotLoad(t *testing.T) {
	_, notes, err := ImportPolicy("a.json", []byte(`{"policyEnforcementMode": "ENFORCING", "resources": [{"name": ""}]}`), "", Options{})
	if err != nil || len(notes) != 1 || !strings.HasPrefix(notes[0].Message, "line 2 of the output must be mended") {
		t.Errorf("got %v, %v", notes, err)
	}
}
