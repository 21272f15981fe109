package adapter_test

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/adapter"
)

const connection = `"auth-server-url": "https://sso.example.com/", "realm": "my shop", "resource": "shop"`

// A conversion's want holds some keys of the output, and its note is part of a note or of the error.
var conversions = map[string]struct{ in, want, note string }{
	"connection": {
		`"credentials": {"secret": "s"}, "ssl-required": "all", "truststore": "t.jks"`,
		`{oidc: {issuer: "https://sso.example.com/realms/my%20shop", client-id: shop, client-secret: s}, decisions: keycloak, paths: null}`,
		"no effect: ssl-required, truststore",
	},
	"outer values win": {
		`"policy-enforcer": {"resource": "inner", "credentials": {"secret": "${env.S}-${shop.secret:x}-${"}, "user-managed-access": {}}`,
		`{oidc: {issuer: "https://sso.example.com/realms/my%20shop", client-id: shop, client-secret: "${S}-${SHOP_SECRET:-x}-$${"}, uma: {tickets: always}}`,
		"SHOP_SECRET",
	},
	"no secret": {`"public-client": true`, `{}`, "KEYCLOAK_CLIENT_SECRET"},
	"secret-jwt": {
		`"credentials": {"provider": "secret-jwt", "secret": "other", "secret-jwt": {"secret": "s", "algorithm": "HS512"}}`,
		`{keycloak: {client-auth: secret-jwt, client-algorithm: HS512}}`, "secret is in this file",
	},
	"key store": {
		`"credentials": {"jwt": {"client-keystore-file": "shop.jks", "token-timeout": 10}}`,
		`{keycloak: {client-auth: private-key-jwt, client-key: client-key.pem}}`, "shop.jks",
	},
	"disabled":   {`"enforcement-mode": "DISABLED", "paths": [{"path": "/a"}]`, `{paths: [{path: /*, allow: anyone}]}`, "open to anyone"},
	"permissive": {`"enforcement-mode": "PERMISSIVE"`, `{resource-routes: true, paths: [{path: /*, allow: authenticated}]}`, "looser"},
	"permissive, nothing left over": {
		`"enforcement-mode": "PERMISSIVE", "paths": [{"path": "/*", "name": "All"}]`, `{resource-routes: null, paths: [{path: /*, resource: All}]}`, "all of its resource's",
	},
	"only open paths": {`"paths": [{"path": "/a", "name": "A", "enforcement-mode": "DISABLED"}]`, `{resource-routes: true, paths: [{path: /a, allow: anyone}]}`, "differs"},
	"path cache": {
		`"path-cache": {"lifespan": 60000, "max-entries": 50000}, "paths": [{"path": "/a"}]`,
		`{resource-routes: true, keycloak: {cache: {size: 50000, found: 1m0s, missing: 5s}}}`, "",
	},
	"no path cache": {`"path-cache": {"lifespan": 0}, "lazy-load-paths": true`, `{keycloak: {lazy-resources: true, cache: {found: 0s, missing: 0s}}}`, ""},
	"switches":      {`"http-method-as-scope": true, "on-deny-redirect-to": "/no"`, `{method-as-scope: true, on-deny-redirect-to: /no}`, ""},
	"scopes that the method replaces": {
		`"http-method-as-scope": true, "paths": [{"path": "/a", "scopes": ["a"]}]`, `{paths: [{path: /a}]}`, "takes their place",
	},
	"methods": {
		`"paths": [{"path": "/a", "methods": [{"method": "get", "scopes": ["weak"]}, {"method": "GET", "scopes": ["a", "b"]}]},
		  {"path": "/a", "enforcement-mode": "DISABLED", "methods": [{"method": "GET", "scopes": ["weak"]},
		    {"method": "PUT", "scopes": ["true", "1"], "scopes-enforcement-mode": "ANY"}, {"method": "POST"}]}]`,
		`{paths: [{path: /a, methods: {GET: [a, b], PUT: {any: ["true", "1"]}}}]}`, "no scopes for POST",
	},
	"scopes for the other methods": {
		`"paths": [{"path": "/a", "scopes": ["a"], "methods": [{"method": "DELETE", "scopes": ["d"]}]}]`,
		`{paths: [{path: /a, methods: {DELETE: d, GET: a, POST: a, PUT: a, PATCH: a, OPTIONS: a}}]}`, "",
	},
	"bare methods": {`"paths": [{"path": "/a", "methods": [{"method": "GET"}, {"method": "PUT"}]}]`, `{paths: [{path: /a, methods: [GET, PUT]}]}`, "refuses the methods"},
	"disabled scopes": {
		`"paths": [{"path": "/a", "methods": [{"method": "GET", "scopes": ["a"], "scopes-enforcement-mode": "DISABLED"}]}]`,
		`{paths: [{path: /a, methods: {GET: a}}]}`, "stricter: scopes-enforcement-mode DISABLED",
	},
	"mended patterns": {
		`"paths": [{"path": "/a/"}, {"path": "/u/{id:[0-9]+}/{x}/{x}"}, {"path": "/A"}, {"path": "/open/", "enforcement-mode": "DISABLED"}]`,
		`{path-case: sensitive, paths: [{path: /a}, {path: "/u/{p1}/{x}/{p2}"}, {path: /A}]}`, "left out, and so not open",
	},
	"suffix": {`"paths": [{"path": "/*.pdf", "scopes": ["a", "b"]}]`, `{paths: [{path: /*.pdf, scopes: {any: [a, b]}}]}`, "looser"},
	"claims": {
		`"claim-information-point": {"claims": {"a": "{request.header['A']}", "b": ["x", 2], "n": 5, "kc.realm.name": "r"}, "mine": {},
		  "http": {"url": "https://pip.example.com", "method": "put", "headers": {"X": "{keycloak.access_token}"}, "claims": {"c": ["/c", "/d"]}}}`,
		`{claims: {a: "{request.header['A']}", b: [x, "2"]},
		  claim-sources: [{url: "https://pip.example.com", method: POST, headers: {X: "{keycloak.access_token}"}, claims: {c: [/c, /d]}}]}`,
		`custom provider "mine"`,
	},
	"a name that would end a comment": {`"paths": [{"path": "/a", "methods": [{"method": "x\nobserve: true"}]}]`, `{observe: null}`, ""},

	"misspelt key":      {`"paths": [{"path": "/a", "method": []}]`, "", `"method" is no key`},
	"wrong type":        {`"paths": [{"path": "/a", "scopes": "a"}]`, "", "paths.scopes cannot be a JSON string"},
	"unknown mode":      {`"paths": [{"path": "/a", "enforcement-mode": "disabled"}]`, "", "must be ENFORCING"},
	"faulty pattern":    {`"paths": [{"path": "/shop*"}]`, "", `"/shop*"`},
	"no pattern":        {`"paths": [{"name": "A"}]`, "", "must start with a slash"},
	"tie":               {`"paths": [{"path": "/{a}"}, {"path": "/{b}"}]`, "", "same requests"},
	"bad placeholder":   {`"claim-information-point": {"claims": {"a": "{request.port}"}}`, "", "no placeholder"},
	"two credentials":   {`"credentials": {"secret": "s", "jwt": {}}`, "", "must name one"},
	"keys on two tiers": {`"paths": [], "policy-enforcer": {}`, "", "both inside"},
}

func TestConvert(t *testing.T) {
	for name, c := range conversions {
		in := []byte("{" + connection + ", " + c.in + "}")
		out, notes, err := adapter.Convert(in)
		if (err != nil) != (c.want == "") || !adapter.Is(in) {
			t.Errorf("%s: error %v", name, err)
			continue
		}
		if err != nil {
			notes = []string{err.Error()}
		}
		if !strings.Contains(strings.Join(notes, "\n"), c.note) {
			t.Errorf("%s: %q is not in %q", name, c.note, notes)
		}
		var got, want map[string]any
		if err := errors.Join(yaml.Unmarshal(out, &got), yaml.Unmarshal([]byte(c.want), &want)); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if out != nil {
			loads(t, out)
		}
		for key := range want {
			if !reflect.DeepEqual(got[key], want[key]) {
				t.Errorf("%s: %s is %v, want %v", name, key, got[key], want[key])
			}
		}
	}
}

// loads fails unless the output is a valid configuration, once its to-do notes are followed.
func loads(t *testing.T, out []byte) {
	t.Helper()
	_, key, _ := ed25519.GenerateKey(nil)
	der, _ := x509.MarshalPKCS8PrivateKey(key)
	dir := t.TempDir()
	file := filepath.Join(dir, "pep-proxy.yaml")
	err := errors.Join(os.WriteFile(file, out, 0o600),
		os.WriteFile(filepath.Join(dir, "client-key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), 0o600))
	if err == nil {
		_, err = config.Load(file, config.Options{LookupEnv: func(string) (string, bool) { return "value", true }})
	}
	if err != nil {
		t.Errorf("%v in\n%s", err, out)
	}
}

func TestIsNotAnExport(t *testing.T) {
	for _, other := range []string{`{"realm": "r", "clients": []}`, `{"resources": [], "policies": []}`, `{}`, `[]`} {
		if adapter.Is([]byte(other)) {
			t.Errorf("%s was taken for an enforcer's file", other)
		}
	}
}

func FuzzConvert(f *testing.F) {
	for _, c := range conversions {
		f.Add("{" + connection + ", " + c.in + "}")
	}
	f.Fuzz(func(t *testing.T, in string) {
		out, _, err := adapter.Convert([]byte(in))
		if err != nil {
			return
		}
		var got struct{ Decisions string }
		if err := yaml.Unmarshal(out, &got); err != nil || got.Decisions != "keycloak" {
			t.Errorf("%v in\n%s", err, out)
		}
	})
}
