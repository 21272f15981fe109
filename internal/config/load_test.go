package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// base is two lines, so what a test adds begins on line 3.
const base = `upstream: http://127.0.0.1:3000
oidc: {issuer: https://sso.example.com/realms/photoz, client-id: photoz}
`

// A world holds files by name, and variables by $NAME.
type world map[string]string

func (w world) options() Options {
	return Options{
		ReadFile: func(name string) ([]byte, error) {
			if text, ok := w[name]; ok {
				return []byte(text), nil
			}
			return nil, fs.ErrNotExist
		},
		LookupEnv: func(name string) (string, bool) {
			value, ok := w["$"+name]
			return value, ok
		},
	}
}

func (w world) load(text string) (*Config, error) {
	w["c.yaml"] = text
	return Load("c.yaml", w.options())
}

func (w world) mustLoad(t *testing.T, text string) *Config {
	t.Helper()
	c, err := w.load(text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// wantProblems takes "file:line: …" for each problem, where * stands for any text.
func wantProblems(t *testing.T, got Problems, want ...string) {
	t.Helper()
	matches := func(p Problem, pattern string) bool {
		rest, ok := p.String(), true
		for i, part := range strings.Split(pattern, "*") {
			if i == 0 {
				rest, ok = strings.CutPrefix(rest, part)
			} else if ok {
				_, rest, ok = strings.Cut(rest, part)
			}
		}
		return ok
	}
	if !slices.EqualFunc(got, want, matches) {
		t.Errorf("got:\n%v\nwant:\n%s", got, strings.Join(want, "\n"))
	}
}

func wantErrors(t *testing.T, err error, want ...string) {
	t.Helper()
	problems, _ := errors.AsType[Problems](err)
	wantProblems(t, problems, want...)
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func photoz(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("testdata/photoz.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestPhotoz(t *testing.T) {
	c := world{"$CLIENT_SECRET": "s3\r"}.mustLoad(t, photoz(t))
	wantProblems(t, c.Warnings)
	app := c.Apps[0]
	wantEqual(t, []string{c.Listen, c.Admin.Listen, c.Store, app.Name, app.OIDC.ClientSecret, app.Upstreams[""].URL, app.Enforcer().Realm},
		[]string{"127.0.0.1:8080", "127.0.0.1:9090", "pep-proxy.db", "default", "s3", "http://127.0.0.1:3000", "photoz"})
	wantEqual(t, app.Routes, []enforcer.Route{
		{Path: "/assets/*", Allow: &enforcer.Allow{Anyone: true}},
		{Path: "/home", Allow: &enforcer.Allow{Authenticated: true}},
		{Path: "/reports/*", Allow: &enforcer.Allow{Roles: []string{"finance"}}},
		{Path: "/album/{id}", Resource: "Album Resource", Methods: map[string]enforcer.Need{
			"GET": {Scopes: []string{"album:view"}}, "DELETE": {Scopes: []string{"album:delete"}},
		}},
	})
	model := app.Policy.Engine.Model()
	wantEqual(t, model.ClientID, "photoz")
	wantEqual(t, model.Policies[1].Rule, pdp.Rule(pdp.RoleRule{Roles: []pdp.Role{{Name: "admin", Required: true}}}))
	wantEqual(t, []bool{app.UMA != nil, c.ForwardAuth != nil, app.ResourceRoutes}, []bool{true, true, false})
}

func TestAllErrorsComeAtOnce(t *testing.T) {
	_, err := world{}.load(base + `lisen: ":80"
log: {decisions: maybe}
paths:
  - {path: /a, alow: anyone}
  - {path: "/b/{x}", resource: Albums}
  - {path: "/b/{y}", allow: anyone}
policy:
  resources:
    - {name: Album, scopes: [view]}
  policies:
    - {name: Users, type: roll, roles: [user]}
    - {name: A, type: aggregate, policies: [B]}
    - {name: B, type: aggregate, policies: [A]}
  permissions:
    - name: P
      resources: [Album]
      policies:
        - Users
        - Usres
`)
	wantErrors(t, err,
		`c.yaml:3: unknown key "lisen"; did you mean "listen"?`,
		`c.yaml:4: log.decisions: "maybe" is neither true nor false`,
		`c.yaml:6: path "/a": unknown key "alow"; did you mean "allow"?`,
		`c.yaml:7: path "/b/{x}": resource: no resource is named "Albums"; did you mean "Album"?`,
		`c.yaml:8: path "/b/{y}": ties with "/b/{x}" on line 7`,
		`c.yaml:13: policy "Users": type: unknown policy type "roll"; did you mean "role"?`,
		`c.yaml:1*: policy *cycle`,
		`c.yaml:21: permission "P": policies: *"Usres"*did you mean "Users"?`)
}

func TestErrorsAreBounded(t *testing.T) {
	_, err := world{}.load(base + "paths:\n" + strings.Repeat("  - {path: /a, x: 1}\n", 1000))
	problems, _ := errors.AsType[Problems](err)
	wantProblems(t, problems[maxProblems:], "c.yaml: only the first 200 errors are shown")
}

func TestFileNamesAreRelativeToTheirHolder(t *testing.T) {
	w := world{
		"etc/c.yaml":        "oidc: {issuer: https://sso.example.com, client-id: a, client-secret-file: secret}\npolicy: rules/p.yaml",
		"etc/secret":        "s3\r\n",
		"etc/rules/p.yaml":  "policies: [{name: S, type: js, file: js/s.js}]",
		"etc/rules/js/s.js": "$evaluation.grant()",
	}
	c, err := Load("etc/c.yaml", w.options())
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, c.Files, []string{"etc/c.yaml", "etc/secret", "etc/rules/p.yaml", "etc/rules/js/s.js"})
	wantEqual(t, []string{c.Store, c.Apps[0].OIDC.ClientSecret, c.Apps[0].Policy.File}, []string{"etc/pep-proxy.db", "s3", "etc/rules/p.yaml"})
}

func TestDraft(t *testing.T) {
	w := world{"$SECRET": "s3", "$ROLE": "user", "$OTHER": "x", "key": "k3", "other.js": "1",
		"p.yaml": `policies: [{name: U, type: role, roles: "${ROLE}"}]`}
	c := w.mustLoad(t, `oidc: {issuer: https://sso.example.com, client-id: a, client-secret: "${SECRET}"}
store-file: key
policy: p.yaml`)
	clear(w)

	draft, err := c.Draft("p.yaml", []byte(`policies: [{name: V, type: role, roles: "${ROLE}"}]`))
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, draft.Apps[0].Policy.Engine.Model().Policies[0].Name, "V")
	wantEqual(t, draft.Apps[0].OIDC.ClientSecret, "s3")

	_, err = c.Draft("p.yaml", []byte(`policies:
  - {name: A, type: owner, description: "${SECRET}"}
  - {name: B, type: owner, description: "${OTHER}"}
  - {name: C, type: js, file: key}
  - {name: D, type: js, file: c.yaml}
  - {name: E, type: js, file: other.js}`))
	wantErrors(t, err, "p.yaml:2: *a draft cannot", "p.yaml:3: *a draft cannot", "p.yaml:4: *a draft cannot",
		"p.yaml:5: *a draft cannot", "p.yaml:6: *a draft cannot")
	_, err = c.Draft("key", nil)
	wantErrors(t, err, "key: *a draft cannot")

	_, warnings, err := c.DraftPolicy(c.Apps[0], "d.yaml", []byte("policies: [{name: A, type: owner}]"))
	wantErrors(t, err)
	wantProblems(t, warnings, `d.yaml:1: policy "A": no permission uses it`)
	_, _, err = c.DraftPolicy(c.Apps[0], "d.yaml", []byte(`policies: [{name: A, type: user, users: "${ROLE}"}]`))
	wantErrors(t, err, "d.yaml:1: *a draft cannot")
}

func TestListenersIgnoresTheRest(t *testing.T) {
	w := world{"c.yaml": "admin: {listen: ':9', nonsense: 1}\noidc: ${UNSET}"}
	listen, admin, err := Listeners("c.yaml", w.options())
	wantErrors(t, err)
	wantEqual(t, []string{listen, admin}, []string{"127.0.0.1:8080", ":9"})
}

func FuzzLoad(f *testing.F) {
	for _, seed := range []string{
		photoz(f), base + "policy:\n" + indent(everyType), base + "apps: [{hosts: a}, {hosts: b, oidc: {client-id: c}}, ~, 1]",
		"a: &a [*a]", "x-a: &a {path: /a}\npaths: [{<<: *a, allow: anyone}]", base + "paths: [~, {path: /a, claims: {a: ~}}]",
		base + "policy: c.yaml", "[{request: GET /, as: a, expect: 200}]", base + "claim-sources: [~, {url: x}]", "{\"resources\": []}",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		w := world{"$CLIENT_SECRET": "s3", "c.yaml": text}
		_, configErr := Load("c.yaml", w.options())
		_, _, policyErr := LoadPolicy("c.yaml", "", w.options())
		_, casesErr := LoadCases([]string{"c.yaml"}, w.options())
		for _, err := range []error{configErr, policyErr, casesErr} {
			problems, _ := errors.AsType[Problems](err)
			if err != nil && (len(problems) == 0 || slices.ContainsFunc(problems, func(p Problem) bool { return p.File == "" })) {
				t.Fatalf("an error without a place: %v", err)
			}
		}
	})
}

func indent(text string) string { return "  " + strings.ReplaceAll(text, "\n", "\n  ") }

func BenchmarkLoad(b *testing.B) {
	const n = 10_000
	var text strings.Builder
	text.WriteString(base + "policy:\n  policies: [{name: Users, type: role, roles: [user]}]\n  resources:\n")
	for i := range n {
		fmt.Fprintf(&text, "    - {name: Resource %d, uris: [/r%[1]d/*], scopes: [view, delete]}\n", i)
	}
	text.WriteString("  permissions:\n")
	for i := range n {
		fmt.Fprintf(&text, "    - {name: Permission %d, resources: [Resource %[1]d], scopes: [view], policies: [Users]}\n", i)
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := (world{}).load(text.String()); err != nil {
			b.Fatal(err)
		}
	}
}
