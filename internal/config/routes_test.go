package config

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

const album = "policy: {resources: [{name: Album, scopes: [view, edit]}]}\n"

func TestRoutesShareOnlyEqualMethods(t *testing.T) {
	both := []string{"view", "edit"}
	text, want := base+album+"paths:\n", []map[string]enforcer.Need{}
	for methods, needs := range map[string]map[string]enforcer.Need{
		"{GET: [view, edit]}":        {"GET": {Scopes: both}},
		"{get: [view, edit]}":        {"GET": {Scopes: both}},
		"{GET: {any: [view, edit]}}": {"GET": {Scopes: both, Any: true}},
		"{PUT: [view, edit]}":        {"PUT": {Scopes: both}},
		"{GET: view}":                {"GET": {Scopes: both[:1]}},
		"[GET]":                      {"GET": {}},
		"[GET, PUT]":                 {"GET": {}, "PUT": {}},
	} {
		text += fmt.Sprintf("  - {path: /%d, resource: Album, methods: %s}\n", len(want), methods)
		want = append(want, needs)
	}
	routes := world{}.mustLoad(t, text).Apps[0].Routes
	wantEqual(t, convert(routes, func(r enforcer.Route) map[string]enforcer.Need { return r.Methods }), want)
}

func TestRoutes(t *testing.T) {
	app := world{}.mustLoad(t, base+album+`observe: true
method-as-scope: true
paths:
  - {path: /a, resource: Album, methods: {GET: {any: [view, edit]}, PUT: [view, edit]}, observe: false, upstream: "http://b"}
  - {path: /b, resource: Album, scopes: view, method-as-scope: false, upstream: "http://b", encoded-slashes: true}
  - {path: /c, allow: nobody, upstream: {url: "http://b", host: c}}
`).Apps[0]
	both := []string{"view", "edit"}
	wantEqual(t, app.Routes, []enforcer.Route{
		{Path: "/a", Resource: "Album", Methods: map[string]enforcer.Need{"GET": {Scopes: both, Any: true}, "PUT": {Scopes: both}}, MethodAsScope: true, Upstream: "http://b"},
		{Path: "/b", Resource: "Album", Scopes: enforcer.Need{Scopes: both[:1]}, Observe: true, EncodedSlashes: true, Upstream: "http://b"},
		{Path: "/c", Allow: &enforcer.Allow{}, Observe: true, Upstream: "http://b (2)"},
	})
	wantEqual(t, slices.Sorted(maps.Keys(app.Upstreams)), []string{"", "http://b", "http://b (2)"})
}

func TestRouteErrors(t *testing.T) {
	path := func(keys string) string { return album + "paths: [{path: /a, " + keys + "}]" }
	const tied = "policy:\n  resources:\n    - {name: A, uris: ['/a/{x}']}\n    - {name: B, uris: ['/a/{y}/']}\n"
	refusals{
		path("allow: anyone, resource: Album"):        "4: *resource: allow decides alone",
		path("allow: anyone, scopes: view"):           "4: *scopes: allow decides alone",
		path("allow: anyone, methods: {GET: view}"):   "4: *methods: allow decides alone",
		path("resource: Album, methods: {GET: veiw}"): `4: *methods.GET: resource "Album" has no scope "veiw"; did you mean "view"?`,
		path("scopes: edti"):                          `4: *no resource has the scope "edti"; did you mean "edit"?`,
		path("scopes: view, method-as-scope: true"):   "4: *scopes: would be ignored",
		path("allow: anyone, methods: [GET, get]"):    "4: *GET is given twice",
		path("allow: anyone, methods: 'GET, POST'"):   "4: *is not a method",
		path("allow: anyone, upstream: 'ftp://a'"):    "4: *upstream: ",
		"paths: [{path: a, allow: anyone}]":           `3: path "a": `,
		"paths: [{path: /a/*/b, allow: anyone}]":      `3: path "/a/`,
		"paths: [{allow: anyone}]":                    `3: path: needs the key "path"`,
		"policy: {resources: [{name: A, uris: a/b}]}": `3: resource "A": uris: "a/b" is no route`,
		tied: `6: resource "B": uris: "/a/{y}/" ties with a URI of resource "A" on line 5`,
		"path-case: insensitive\npaths: [{path: /a, allow: anyone}, {path: /A, allow: nobody}]": "4: *ties with",
	}.check(t)
	// URIs that are not routes cannot tie.
	world{}.mustLoad(t, base+tied+"paths: [{path: /a, resource: A}]")
}

func TestOnlyAPublicAppNeedsNoProvider(t *testing.T) {
	world{}.mustLoad(t, "paths: [{path: /a, allow: anyone}]")
	_, err := world{}.load("paths: [{path: /a, allow: authenticated}]")
	wantErrors(t, err, `c.yaml:1: needs "oidc"`)
}
