package config

import "testing"

func TestWarnings(t *testing.T) {
	const home = "paths: [{path: /, allow: anyone}]\n"
	policy := func(keys string) string {
		return "policy: {resources: [{name: R, uris: /r}], permissions: [{name: P, resources: R, policies: X}], policies: [{name: X, " + keys + "}]}"
	}
	album := func(permission string) string {
		return "policy: {resources: [{name: R, type: album, scopes: [view, edit]}], policies: [{name: X, type: owner}], " +
			"permissions: [{name: V, resources: R, scopes: view, policies: X}, " + permission + "]}\n"
	}
	for text, want := range map[string]string{
		"":                                            "1: there are no routes",
		home + "observe: true":                        "4: observe: requests that policy denies",
		home + "trusted-proxies: 0.0.0.0/0":           "4: *trusts everybody",
		home + "keycloak: {timeout: 1s}":              "4: keycloak: has no effect",
		home + "policy: {mode: permissive}":           "4: policy.mode: is permissive",
		"paths: [{path: /*, allow: anyone}]":          "3: *is open to anyone",
		"paths: [{path: /a, allow: {roles: 'a, b'}}]": `3: *"a, b" is one value`,
		policy("type: role, roles: [“banned”], logic: negative"): "3: *curly quote",
		policy("type: user, users: [mallory\u200b]"):             `3: *"mallory\u200b" has a stray`,
		"paths: [{path: /admin/*}]":                              "3: *has neither allow nor resource",
		"paths: [{path: /a, allow: anyone, methods: GTE}]":       `3: *did you mean "GET"?`,
		"policy: {resources: [{name: R, uris: /r}]}":             `3: resource "R": no permission applies`,
		home + policy("type: owner"):                             `4: resource "R": protects nothing`,
		home + "policy: {policies: [{name: X, type: owner}]}":    `4: policy "X": no permission uses it`,

		policy("type: role, roles: []"):                                     "3: *lists nothing, so it denies everybody",
		policy("type: role, roles: [], logic: negative"):                    "3: *with negative logic it permits everybody",
		policy("type: time"):                                                "3: *sets no condition, so it permits everybody",
		policy("type: time, hour: 22-6"):                                    "3: *hour: runs backwards",
		policy("type: time, not-before: 2031-01-01, not-after: 2030-01-01"): "3: *is earlier than not-before",
		policy("type: regex, context: kc.client.id, pattern: a"):            "3: *cannot read a kc.",
		policy("type: regex, claim: a, pattern: a, logic: negative"):        `3: *permits a caller who lacks "a"`,
		policy("type: network, ranges: 0.0.0.0/0"):                          "3: *holds every address",
		policy("type: js, code: 'true'"):                                    "3: *never calls $evaluation.grant()",
		policy("type: unsupported, kind: rules"):                            "3: *cannot be evaluated",

		home + album("{name: P, resources: R, policies: []}"):        `4: permission "P": has no policies`,
		home + album("{name: P, policies: X}"):                       `4: permission "P": applies to nothing`,
		home + album("{name: P, resource-type: albun, policies: X}"): `4: *no resource has the type "albun"; did you mean "album"?`,
		album("") + "paths: [{path: /a, resource: R}]":               `4: *needs the scope "edit", which no permission grants`,
	} {
		t.Run(want, func(t *testing.T) {
			wantProblems(t, world{}.mustLoad(t, base+text).Warnings, "c.yaml:"+want)
		})
	}
}
