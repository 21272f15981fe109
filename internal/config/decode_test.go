package config

import (
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pathmatch"
)

// refusals maps what follows base to the one error that it must give.
type refusals map[string]string

func (r refusals) check(t *testing.T) {
	t.Helper()
	for text, want := range r {
		t.Run(text[:min(len(text), 60)], func(t *testing.T) {
			_, err := world{"$EMPTY": ""}.load(base + text)
			wantErrors(t, err, "c.yaml:"+want)
		})
	}
}

func TestEmptyValuesNeverWidenAccess(t *testing.T) {
	path := func(keys string) string { return "paths: [{path: /a, " + keys + "}]" }
	permission := func(keys string) string {
		return "policy: {resources: [{name: R, scopes: s}], permissions: [{name: P, policies: [], " + keys + "}]}"
	}
	policy := func(keys string) string { return "policy: {policies: [{name: P, " + keys + "}]}" }
	refusals{
		"login:":                               "3: login: has no value; write {}",
		"uma:":                                 "3: uma: has no value; write {}",
		"paths:":                               "3: paths: has no value",
		"paths: []":                            "3: paths: is an empty list",
		"paths: [~]":                           "3: path: has no value",
		"policy:":                              "3: policy: has no value",
		`policy: ""`:                           "3: policy: is empty",
		"hosts: []":                            "3: hosts: is an empty list",
		"hosts: ${EMPTY:-}":                    "3: hosts: is empty",
		"apps: []":                             "3: apps: is an empty list",
		`decisions: ""`:                        "3: decisions: is empty",
		path("allow: "):                        "3: *allow: has no value",
		path(`allow: ""`):                      "3: *allow: is empty",
		path("allow: {}"):                      "3: *allow: is empty",
		path("allow: []"):                      "3: *allow: is empty",
		path("allow: true"):                    `3: *"true" is not one of anyone, authenticated or nobody`,
		path("allow: [admin]"):                 "3: *must say what the list holds",
		path("allow: {roles: []}"):             "3: *allow.roles: is an empty list",
		path("allow: {roles: }"):               "3: *allow.roles: has no value",
		path(`allow: {users: [""]}`):           "3: *allow.users: is empty",
		path(`allow: {users: "${EMPTY}"}`):     "3: *EMPTY is empty",
		path("allow: anyone, methods: "):       "3: *methods: has no value",
		path("allow: anyone, methods: []"):     "3: *methods: is empty",
		path("allow: anyone, methods: {}"):     "3: *methods: is empty",
		path("methods: {GET: }"):               "3: *methods.GET: has no value",
		path("methods: {GET: []}"):             "3: *methods.GET: is an empty list",
		path("methods: {GET: {}}"):             "3: *methods.GET: must be a scope",
		path("methods: {GET: {any: []}}"):      "3: *methods.GET.any: is an empty list",
		path("scopes: []"):                     "3: *scopes: is an empty list",
		path(`allow: anyone, resource: ""`):    "3: *resource: is empty",
		permission("resources: R, scopes: []"): "3: *scopes: is an empty list",
		permission("resources: [], scopes: s"): "3: *resources: is an empty list",
		permission(`resource-type: ""`):        "3: *resource-type: is empty",
		policy(`type: owner, logic: ""`):       "3: *logic: is empty",
		policy(`type: time, not-after: ""`):    "3: *not-after: is empty",
		policy(`type: time, hour: ""`):         "3: *hour: is empty",
		policy("type: role"):                   `3: *needs the key "roles"`,
		policy("type: user"):                   "3: *users: is needed",
		policy("type: role, roles: [{name: a, required: ''}]"): "3: *required: is empty",
	}.check(t)
}

func TestWrongValues(t *testing.T) {
	refusals{
		"listen: 8080":                        "3: listen: must be a host and a port",
		"listen: [a]":                         "3: listen: must be a single value, not a list",
		"admin: {listen: '127.0.0.1:8080'}":   "3: admin.listen: is the same address as listen",
		"log: json":                           "3: log: must be a map",
		"log: {format: jsno}":                 `3: log.format: "jsno" is not one of json or text; did you mean "json"?`,
		"shutdown: {delay: 5}":                `3: shutdown.delay: "5" is not a duration with a unit`,
		"shutdown: {delay: -5s}":              `3: shutdown.delay: "-5s" is negative`,
		"limits: {header-size: lots}":         `3: limits.header-size: "lots" is not a size`,
		"limits: {header-size: 1}":            "3: limits.header-size: must be from",
		"cache: {decisions: 1.5}":             `3: cache.decisions: "1.5" is not a whole number`,
		"trusted-proxies: [localhost]":        `3: trusted-proxies: "localhost" is not an IP address`,
		"forward-auth: {dialect: nginx}":      "3: forward-auth: needs trusted-proxies",
		"tls: {cert: c.pem, key: c.yaml}":     "3: tls.cert: c.pem: file does not exist",
		"tls: {cert: c.yaml, key: c.yaml}":    "3: tls: cert and key are not a PEM",
		"public-url: https://a.example/x":     "3: public-url: must be a scheme and a host",
		"on-deny-redirect-to: //evil.example": "3: on-deny-redirect-to: must be a path",
		"store: mysql://db":                   "3: store: must be a file name",
		"name: null":                          "3: name: has no value; quote null",
		"publicUrl: https://a.example":        `3: unknown key "publicUrl"; did you mean "public-url"?`,
		"issuer: https://a.example":           `3: unknown key "issuer"; it belongs under "oidc"`,
		"resources: []":                       `3: unknown key "resources"; it belongs under "policy"`,
		"decisions: keycloak":                 "3: decisions: keycloak needs oidc.client-secret",
		"claims: {ip: {request.remoteAddr}}":  "3: claims.ip: must be a single value, not a map; quote",
		"claims:\n  a: x\n  kc.b: y":          "5: claims.kc.b: *the proxy's own",
	}.check(t)
}

func TestValuesAsPeopleTypeThem(t *testing.T) {
	c := world{}.mustLoad(t, base+`log: {level: WARN, format: Text, decisions: No}
trusted-proxies: 10.1.2.3
limits: {header-size: 32 KiB, idle-timeout: 1d}
path-case: Insensitive
uma: off
paths:
  - {path: /a, allow: {users: [007, 1.10, 2030-01-31, no], roles: admin}, methods: get}
`)
	wantEqual(t, c.Log, Log{Level: slog.LevelWarn, Format: "text"})
	wantEqual(t, c.TrustedProxies, []netip.Prefix{netip.MustParsePrefix("10.1.2.3/32")})
	wantEqual(t, c.Limits, Limits{HeaderSize: 32768, HeaderTimeout: 10 * time.Second, IdleTimeout: 24 * time.Hour, StallTimeout: time.Minute})
	wantEqual(t, c.Apps[0].PathCase, pathmatch.Insensitive)
	wantEqual(t, c.Apps[0].UMA, nil)
	wantEqual(t, c.Apps[0].Routes, []enforcer.Route{{
		Path:    "/a",
		Allow:   &enforcer.Allow{Users: []string{"007", "1.10", "2030-01-31", "no"}, Roles: []string{"admin"}},
		Methods: map[string]enforcer.Need{"GET": {}},
	}})
}

func TestSecretsNeverAppearInMessages(t *testing.T) {
	const oidc = "oidc:\n  issuer: https://sso.example.com\n  client-id: a\n  "
	for _, text := range []string{
		oidc + "client-secret: [hunter2]",
		oidc + "client-secret: *hunter2",
		oidc + "client-secret: !hunter2",
		oidc + "client-secret: @hunter2",
		oidc + "client-secret: ${hunter2",
		oidc + "client-secret:hunter2",
		oidc + "client-secert: hunter2",
		oidc + "client-secret-file: hunter2",
		oidc + "client-secret: hunter2\n  client-secret-file: hunter2",
		oidc + "client-secret: hunter2\n  client-secret: hunter2",
		"oidc: {client-secret:hunter2}",
		"oidc: {client-secret=hunter2}",
		"oidc: {client-secret: a,hunter2}",
		"oidc: client-secret=hunter2",
		base + "store: mysql://me:hunter2@db",
		base + "decisions: ${PASSWORD}",
		base + "shutdown:\n  delay: ${PASSWORD}",
		base + "paths: [{path: /a, allow: anyone, upstream: 'http://me:hunter2@a'}]",
		base + "claim-sources: [{url: 'http://a', headers: {Authorization: 'Bearer ${PASSWORD} {nonsense'}}]",
	} {
		if _, err := (world{"$PASSWORD": "hunter2"}).load(text); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s\ngives: %v", text, err)
		}
	}
}

func TestSecretFiles(t *testing.T) {
	const oidc = "oidc: {issuer: https://sso.example.com, client-id: a, "
	w := world{"empty": "\n", "s": "\ufeffs 3\n"}
	_, err := w.load(oidc + "client-secret-file: empty}")
	wantErrors(t, err, "c.yaml:1: oidc.client-secret-file: the file that it names is empty")
	_, err = w.load(oidc + "client-secret-file: s, client-secret: x}")
	wantErrors(t, err, "c.yaml:1: oidc.client-secret-file: give either this or client-secret")
	// One file can serve deployments that give the secret either way.
	wantEqual(t, w.mustLoad(t, oidc+`client-secret-file: s, client-secret: "${S:-}"}`).Apps[0].OIDC.ClientSecret, "s 3")
	wantEqual(t, w.mustLoad(t, oidc+`client-secret-file: "${F:-}", client-secret: x}`).Apps[0].OIDC.ClientSecret, "x")
}

// TestEveryValueReplaced puts each shape of value in place of each value of a
// configuration. No value at all must always be refused, and nothing may panic.
func TestEveryValueReplaced(t *testing.T) {
	const apps = `admin: {listen: ":1", console: {token: 0123456789abcdef}}
oidc: {issuer: https://sso.example.com, client-id: a, client-secret: s, introspection: {}}
claims: {a: [b]}
claim-sources: [{url: "http://a", headers: {a: b}}]
apps:
  - {hosts: [a], decisions: mirror, keycloak: {mirror: {sample: 1}}, uma: {tickets: always}, login: {cookie: {name: c}}}
  - {upstream: {url: "http://a"}, paths: [{path: /a, methods: {GET: {any: [s]}}, claims: {c: d}}], policy: {resources: [{name: R, scopes: s}]}}`
	w := world{"$CLIENT_SECRET": "s"}
	for _, text := range []string{photoz(t), base + "policy:\n" + indent(everyType), apps} {
		w.mustLoad(t, text)
		documents, _ := parseDocuments([]byte(text))
		eachValue(documents[0], func(n *yaml.Node) {
			original := *n
			defer func() { *n = original }()
			for _, shape := range []string{"~", "[]", "{}", `""`, "x"} {
				*n = yaml.Node{Kind: yaml.ScalarNode, Value: shape}
				changed := oneLine(documents[0])
				_, err := w.load(changed)
				problems, _ := errors.AsType[Problems](err)
				if shape == "~" && err == nil || slices.ContainsFunc(problems, func(p Problem) bool { return p.Line == 0 }) {
					t.Errorf("%s\ngives: %v", changed, err)
				}
			}
		})
	}
}

func eachValue(n *yaml.Node, visit func(*yaml.Node)) {
	for i, child := range n.Content {
		if n.Kind == yaml.SequenceNode || i%2 == 1 {
			visit(child)
			eachValue(child, visit)
		}
	}
}
