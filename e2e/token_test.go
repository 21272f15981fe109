//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// tokenAudienceMapper is the mapper of docs/tokens.md.
const tokenAudienceMapper = `{
  "name": "photoz audience", "protocol": "openid-connect", "protocolMapper": "oidc-audience-mapper",
  "config": {"included.client.audience": "photoz", "access.token.claim": "true", "introspection.token.claim": "true"}
}`

const tokenRealm = `{
  "roles": {"realm": [{"name": "user"}]},
  "users": [{"username": "alice", "realmRoles": ["user"]}],
  "clients": [
    {"clientId": "photoz", "secret": "secret", "directAccessGrantsEnabled": true, "serviceAccountsEnabled": true},
    {"clientId": "stranger", "secret": "secret", "directAccessGrantsEnabled": true},
    {"clientId": "mapped", "secret": "secret", "directAccessGrantsEnabled": true, "protocolMappers": [` + tokenAudienceMapper + `]},
    {"clientId": "light", "secret": "secret", "directAccessGrantsEnabled": true, "protocolMappers": [` + tokenAudienceMapper + `],
     "attributes": {"client.use.lightweight.access.token.enabled": "true"}},
    {"clientId": "light-with-sub", "secret": "secret", "directAccessGrantsEnabled": true,
     "attributes": {"client.use.lightweight.access.token.enabled": "true"},
     "protocolMappers": [` + tokenAudienceMapper + `,
       {"name": "sub", "protocol": "openid-connect", "protocolMapper": "oidc-sub-mapper", "config": {"lightweight.claim": "true"}}]},
    {"clientId": "PS256", "secret": "secret", "directAccessGrantsEnabled": true, "attributes": {"access.token.signed.response.alg": "PS256"}},
    {"clientId": "ES256", "secret": "secret", "directAccessGrantsEnabled": true, "attributes": {"access.token.signed.response.alg": "ES256"}},
    {"clientId": "EdDSA", "secret": "secret", "directAccessGrantsEnabled": true, "attributes": {"access.token.signed.response.alg": "EdDSA"}},
    {"clientId": "HS256", "secret": "secret", "directAccessGrantsEnabled": true, "attributes": {"access.token.signed.response.alg": "HS256"}}
  ]
}`

// tokenConfig takes more keys of the oidc section.
func tokenConfig(t *testing.T, realm *parts.Realm, oidc string) string {
	return fmt.Sprintf(`
upstream: %s
oidc: {issuer: %q, client-id: photoz, client-secret: secret, %s}
paths:
  - {path: /public, allow: anyone}
  - {path: /*, allow: {roles: [user]}}
`, parts.StartUpstream(t).URL, realm.Issuer, oidc)
}

func tokensFrom(t *testing.T, realm *parts.Realm, client string) parts.Tokens {
	t.Helper()
	return realm.SignIn(t, client, parts.Secret, "alice", "alice")
}

func TestTokenKinds(t *testing.T) {
	t.Parallel()
	realm := parts.NewRealm(t, tokenRealm)
	own, signed := tokensFrom(t, realm, "photoz"), map[string]string{}
	for _, algorithm := range []string{"PS256", "ES256", "EdDSA", "HS256"} {
		signed[algorithm] = tokensFrom(t, realm, algorithm).Access
	}
	p := parts.StartProxy(t, tokenConfig(t, realm, "audiences: [photoz], authorized-parties: [photoz, PS256, ES256, EdDSA, HS256, light]"))
	for _, token := range []string{own.Access, tokensFrom(t, realm, "mapped").Access, signed["PS256"], signed["ES256"], signed["EdDSA"]} {
		if got := parts.Get(p.URL, token).Want(t, http.StatusOK).Echo(t).Header.Get("X-Auth-Username"); got != "alice" {
			t.Errorf("the app sees %q", got)
		}
	}
	parts.Get(p.URL, realm.ServiceToken(t, "photoz", parts.Secret)).Want(t, http.StatusForbidden)
	for reason, token := range map[string]string{
		"its typ is":         own.ID,
		"signed with HS512":  own.Refresh,
		"signed with HS256":  signed["HS256"],
		"audience mapper":    tokensFrom(t, realm, "stranger").Access,
		"oidc.introspection": tokensFrom(t, realm, "light").Access,
		"its issuer is":      parts.NewRealm(t, parts.BasicRealm).Token(t, "alice"),
	} {
		parts.Get(p.URL, token).Want(t, http.StatusUnauthorized)
		p.WaitLog(reason)
		if strings.Contains(p.Log(), token[len(token)-30:]) {
			t.Errorf("%s: the log holds the token", reason)
		}
	}
}

func TestTokenIntrospection(t *testing.T) {
	t.Parallel()
	realm := parts.NewRealm(t, tokenRealm)
	whenNeeded := parts.StartProxy(t, tokenConfig(t, realm, "introspection: {max-age: 200ms}"))
	always := parts.StartProxy(t, tokenConfig(t, realm, "introspection: {max-age: 200ms, always: true}"))
	light, full := tokensFrom(t, realm, "light"), tokensFrom(t, realm, "mapped").Access
	for _, token := range []string{light.Access, tokensFrom(t, realm, "light-with-sub").Access, full} {
		for _, p := range []*parts.Proxy{whenNeeded, always} {
			if got := parts.Get(p.URL, token).Want(t, http.StatusOK).Echo(t).Header.Get("X-Auth-Username"); got != "alice" {
				t.Errorf("the app sees %q", got)
			}
		}
	}
	for _, token := range []string{light.Refresh, light.ID, "opaque", tokensFrom(t, realm, "photoz").Access} {
		parts.Get(always.URL, token).Want(t, http.StatusUnauthorized)
	}
	always.WaitLog("unless an audience mapper")

	realm.Admin(t, http.MethodPost, "/users/"+realm.UserID(t, "alice")+"/logout", nil)
	parts.WaitFor(t, "a lightweight token's revocation", parts.Get(whenNeeded.URL, light.Access).Answers(http.StatusUnauthorized))
	parts.WaitFor(t, "a full token's revocation", parts.Get(always.URL, full).Answers(http.StatusUnauthorized))
	parts.Get(whenNeeded.URL, full).Want(t, http.StatusOK)
}

func TestTokenKeyRotation(t *testing.T) {
	t.Parallel()
	realm := parts.NewRealm(t, parts.BasicRealm)
	old := realm.Token(t, "alice")
	seldom := parts.StartProxy(t, tokenConfig(t, realm, "key-refresh: 1h"))
	often := parts.StartProxy(t, tokenConfig(t, realm, "key-refresh: 200ms"))
	parts.Get(often.URL, old).Want(t, http.StatusOK)

	var components []struct{ ID, ProviderID string }
	const keyProvider = "org.keycloak.keys.KeyProvider"
	realm.Admin(t, http.MethodGet, "/components?type="+keyProvider, nil).Decode(t, &components)
	realm.Admin(t, http.MethodPost, "/components", map[string]any{
		"name": "next", "providerId": "rsa-generated", "providerType": keyProvider, "config": map[string][]string{"priority": {"500"}},
	})
	next := realm.Token(t, "alice")
	parts.Get(seldom.URL, next).Want(t, http.StatusOK)
	parts.Get(seldom.URL, old).Want(t, http.StatusOK)

	for _, c := range components {
		if c.ProviderID == "rsa-generated" {
			realm.Admin(t, http.MethodDelete, "/components/"+c.ID, nil)
		}
	}
	parts.WaitFor(t, "the withdrawal", parts.Get(often.URL, old).Answers(http.StatusUnauthorized))
	parts.Get(often.URL, next).Want(t, http.StatusOK)
}

// The issuer's own address cannot be reached at all, and the internal one not at first.
func TestTokenInternalURL(t *testing.T) {
	t.Parallel()
	public := "http://" + parts.FreeAddr(t)
	realm := parts.NewRealm(t, strings.Replace(tokenRealm, "{", `{"attributes": {"frontendUrl": "`+public+`"},`, 1))
	full, light := tokensFrom(t, realm, "photoz").Access, tokensFrom(t, realm, "light").Access
	gate, path := parts.StartGate(t, realm.Keycloak.Addr), "/realms/"+url.PathEscape(realm.Name)
	gate.Cut()
	p := parts.NewProxy(t)
	p.Start(tokenConfig(t, &parts.Realm{Issuer: public + path}, fmt.Sprintf("internal-url: %q, introspection: {}", gate.URL+path)))
	parts.Get(p.URL+"/public", "").Want(t, http.StatusOK)
	parts.Get(p.URL, full).Want(t, http.StatusServiceUnavailable)
	parts.Get(p.AdminURL+"/readyz", "").Want(t, http.StatusServiceUnavailable)

	gate.Open()
	p.WaitReady()
	parts.Get(p.URL, full).Want(t, http.StatusOK)
	parts.Get(p.URL, light).Want(t, http.StatusOK)
}
