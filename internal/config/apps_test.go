package config

import "testing"

func TestAppsTakeTheTopLevelAsDefaults(t *testing.T) {
	c := world{"b.secret": "sb"}.mustLoad(t, `upstream: {url: "http://a", host: inner}
oidc: {issuer: https://sso.example.com, internal-url: "http://keycloak", client-id: a, client-secret: sa}
uma: {}
paths: [{path: /*, allow: authenticated}]
policy: {resources: [{name: R}]}
apps:
  - hosts: A.example.com
  - {name: b, hosts: b.example.com, oidc: {client-secret-file: b.secret}, uma: false, upstream: {url: "http://b"}}
  - {hosts: c.example.com, oidc: {client-id: c}, paths: [{path: /c, allow: anyone}]}
  - {oidc: {issuer: https://other.example.com, client-id: d, client-secret: sd}, decisions: keycloak}
`)
	type facts struct {
		name, internalURL, client, secret, upstreamHost, path string
		uma                                                   bool
	}
	wantEqual(t, convert(c.Apps, func(a *App) facts {
		return facts{a.Name, a.OIDC.InternalURL, a.OIDC.ClientID, a.OIDC.ClientSecret, a.Upstreams[""].Host, a.Routes[0].Path, a.UMA != nil}
	}), []facts{
		{"a.example.com", "http://keycloak", "a", "sa", "inner", "/*", true},
		{"b", "http://keycloak", "a", "sb", "", "/*", false},
		{"c.example.com", "http://keycloak", "c", "", "inner", "/c", true},
		{"default", "", "d", "sd", "inner", "/*", true},
	})
	if c.Apps[0].Policy != c.Apps[1].Policy || c.Apps[3].Policy != nil {
		t.Error("the first two apps should share one policy, and the last have none")
	}
}

func TestAnAppsAudienceIsNotWidenedByTheDefaults(t *testing.T) {
	oidc := world{}.mustLoad(t, `oidc: {issuer: https://sso.example.com, authorized-parties: [web]}
apps: [{oidc: {audiences: [api]}}]`).Apps[0].OIDC
	wantEqual(t, [][]string{oidc.Audiences, oidc.AuthorizedParties}, [][]string{{"api"}, nil})
}

func TestAppErrors(t *testing.T) {
	const login = "public-url: https://a.example.com\napps:\n  - hosts: a.example.com\n  - {hosts: b.example.com, oidc: {client-id: b}}\nlogin: "
	refusals{
		login + "{}": `3: public-url: leads to app "a.example.com"`,
		login + "{cookie: {domain: example.com}}":                 "6: cannot share a login",
		"uma: {}\napps:\n  - hosts: a\n  - hosts: b":              "6: would share its registered resources with the app on line 5",
		"apps:\n  - hosts: a.example\n  - hosts: A.example":       `5: hosts: "a.example" is claimed already, on line 4`,
		"apps:\n  - name: a\n  - name: b":                         "5: only one app can be without hosts",
		"apps:\n  - {name: a, hosts: a}\n  - {name: a, hosts: b}": `5: name: the app on line 4 is named "a" too`,
		"apps:\n  - hosts: a.example:8080":                        "4: hosts: ",
		"apps:\n  - listen: ':80'":                                `4: unknown key "listen"`,
		"hosts: a\napps: [{name: a}]":                             "3: hosts: cannot be a default",
		"observe: maybe\napps: [{hosts: a}, {hosts: b}]":          `3: observe: "maybe"`,
		"observe: perhaps\napps: [{observe: false}]":              `3: observe: "perhaps"`,
		"paths: [{path: /a, resource: R}]\napps:\n  - {hosts: a, policy: {resources: [{name: R}]}}\n  - {hosts: b}": `3: *no resource is named "R" in app "b"`,
	}.check(t)
}
