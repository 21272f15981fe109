//go:build e2e

package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

func TestKeycloakSetups(t *testing.T) {
	t.Parallel()
	r := kcNewRealm(t, parts.SharedKeycloak(t), "[]", kcSettings)
	client := "/clients/" + r.ClientUUID(t, parts.Client)
	works := func(t *testing.T, p *parts.Proxy) {
		t.Helper()
		p.WaitReady()
		parts.Get(p.URL+"/admin/x", r.carol).Want(t, 200)
		parts.Get(p.URL+"/admin/x", r.alice).Want(t, 403)
	}

	t.Run("imported keycloak.json", func(t *testing.T) {
		p := parts.NewProxy(t)
		file := p.WriteFile("keycloak.json", fmt.Sprintf(`{
		  "realm": %q, "auth-server-url": "%s/", "resource": "photoz", "credentials": {"secret": "secret"}, "ssl-required": "none",
		  "policy-enforcer": {"lazy-load-paths": true, "enforcement-mode": "PERMISSIVE", "paths": [
		    {"path": "/public/*", "enforcement-mode": "DISABLED"},
		    {"path": "/pay", "name": "Till", "methods": [{"method": "GET", "scopes": ["pay"]}],
		     "claim-information-point": {"claims": {"amount": "{request.parameter['amount']}"}}}
		  ]}}`, r.Name, r.Keycloak.URL))
		config, err := p.Command("import", file).Output()
		if err != nil {
			t.Fatal(err)
		}
		p.Start(string(config) + "upstream: " + r.upstream.URL)
		works(t, p)
		parts.Get(p.URL+"/public/x", "").Want(t, 200)
		parts.Get(p.URL+"/unknown", "").Want(t, 401)
		parts.Get(p.URL+"/unknown", r.alice).Want(t, 200)
		parts.Get(p.URL+"/pay?amount=5", r.alice).Want(t, 200)
		parts.Get(p.URL+"/pay?amount=500", r.alice).Want(t, 403)
	})

	t.Run("a mirror without its role", func(t *testing.T) {
		p := parts.NewProxy(t)
		p.Start(r.config(kcProxy{mode: "mirror"}))
		p.WaitLog("needs the role view-authorization")
		parts.Get(p.URL+"/admin/x", r.carol).Want(t, 503)
		parts.Get(p.AdminURL+"/readyz", "").Want(t, 503)
	})

	t.Run("a mirror that reads as another client", func(t *testing.T) {
		mirrorReader(t, r.Realm)
		gate := parts.StartGate(t, r.Keycloak.Addr)
		o := kcProxy{mode: "mirror", via: gate.URL, keycloak: "mirror: {client-id: reader, client-secret: secret}"}
		p := r.start(t, o)
		works(t, p)
		// The copy outlasts a reload, even during an outage.
		gate.Cut()
		o.more = "resource-routes: true\npaths: [{path: /new, resource: Home}]"
		p.Reload(r.config(o))
		parts.WaitFor(t, "the new route", parts.Get(p.URL+"/new", r.bob).Answers(200))
	})

	t.Run("lightweight tokens", func(t *testing.T) {
		lightweight := func(on string) {
			r.Admin(t, http.MethodPut, client, map[string]any{
				"authorizationServicesEnabled": true, "serviceAccountsEnabled": true,
				"attributes": map[string]string{"client.use.lightweight.access.token.enabled": on, "allow.token.introspection.without.audience.check": on},
			})
		}
		lightweight("true")
		defer lightweight("false")
		// Introspection shows carol's roles, but Keycloak's policies read the token, which has none.
		token := r.Token(t, "carol")
		for _, o := range []kcProxy{{}, {mode: "mirror", keycloak: "mirror: {client-id: reader, client-secret: secret}"}} {
			p := parts.StartProxy(t, strings.Replace(r.config(o), "oidc:\n", "oidc:\n  introspection: {}\n", 1))
			mirrorWant(t, p, token, "/admin/x", 403, true)
		}
	})

	t.Run("secret-jwt", func(t *testing.T) {
		secret := rand.Text() + rand.Text()
		r.Admin(t, http.MethodPut, client, map[string]any{
			"clientAuthenticatorType": "client-secret-jwt", "secret": secret, "authorizationServicesEnabled": true, "serviceAccountsEnabled": true,
		})
		works(t, r.start(t, kcProxy{keycloak: "client-auth: secret-jwt", secret: secret}))
	})

	t.Run("private-key-jwt", func(t *testing.T) {
		key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		der, _ := x509.MarshalPKCS8PrivateKey(key)
		set, _ := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public(), KeyID: "one", Use: "sig", Algorithm: "ES256"}}})
		r.Admin(t, http.MethodPut, client, map[string]any{
			"clientAuthenticatorType": "client-jwt", "authorizationServicesEnabled": true, "serviceAccountsEnabled": true,
			"attributes": map[string]string{"use.jwks.string": "true", "jwks.string": string(set)},
		})
		p := parts.NewProxy(t)
		p.WriteFile("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})))
		config := r.config(kcProxy{keycloak: "client-auth: private-key-jwt, client-key: key.pem, client-key-id: one"})
		p.Start(strings.Replace(config, "  client-secret: secret\n", "", 1))
		works(t, p)
	})
}

func TestKeycloakThousandResources(t *testing.T) {
	t.Parallel()
	const count = 1000
	r := kcNewRealm(t, parts.SharedKeycloak(t), kcAllRoles, `{"allowRemoteResourceManagement": true,
	  "resources": [{"name": "Rest", "type": "open", "uris": ["/*"]}],
	  "policies": [
	    {"name": "Users", "type": "role", "config": {"roles": "[{\"id\": \"user\"}]"}},
	    {"name": "Open", "type": "resource", "config": {"defaultResourceType": "open", "applyPolicies": "[\"Users\"]"}}
	  ]}`)
	// One by one, since importing as many takes Keycloak minutes.
	add := r.protection(t, http.MethodPost, "/resource_set", "")
	for i := range count {
		add.Body = fmt.Sprintf(`{"name": "Page %d", "type": %q, "uris": ["/pages/%[1]d"]}`, i, []string{"open", "closed"}[i%2])
		add.Want(t, 201)
	}
	for _, c := range []struct {
		kcProxy
		step int
	}{{kcProxy{mode: "mirror"}, 1}, {kcProxy{}, 9}, {kcProxy{keycloak: "lazy-resources: true"}, 37}} {
		p := r.start(t, c.kcProxy)
		for i := count - 1; i >= 0; i -= c.step {
			resp := parts.Get(fmt.Sprintf("%s/pages/%d", p.URL, i), r.alice).Want(t, []int{200, 403}[i%2])
			if i%2 == 0 && resp.Echo(t).Header.Get("X-Auth-Resource") != fmt.Sprint("Page ", i) {
				t.Fatalf("%+v: page %d was judged as another resource", c, i)
			}
		}
		if got := p.Metric("pep_keycloak_resources"); got != count+1 {
			t.Errorf("%+v: %v resources", c, got)
		}
		p.Stop()
	}
}
