//go:build e2e

package e2e

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// kcRealmJSON takes Keycloak's URL, the service account's admin roles, and authorization settings.
// The fixed front-end URL keeps the issuer the same behind a gate.
const kcRealmJSON = `{
  "attributes": {"frontendUrl": %q},
  "roles": {"realm": [{"name": "user"}, {"name": "admin"}], "client": {"web": [{"name": "tester"}]}},
  "groups": [{"name": "staff", "subGroups": [{"name": "it"}]}],
  "users": [
    {"username": "alice", "realmRoles": ["user"], "groups": ["/staff/it"]},
    {"username": "bob", "realmRoles": ["user"], "clientRoles": {"web": ["tester"]}},
    {"username": "carol", "realmRoles": ["user", "admin"]},
    {"username": "service-account-photoz", "enabled": true, "serviceAccountClientId": "photoz", "clientRoles": {"realm-management": %s}}
  ],
  "clients": [
    {"clientId": "web", "publicClient": true, "directAccessGrantsEnabled": true},
    {"clientId": "photoz", "secret": "secret", "directAccessGrantsEnabled": true, "serviceAccountsEnabled": true,
     "authorizationServicesEnabled": true, "authorizationSettings": %s,
     "protocolMappers": [{
       "name": "groups", "protocol": "openid-connect", "protocolMapper": "oidc-group-membership-mapper",
       "config": {"claim.name": "groups", "full.path": "true", "access.token.claim": "true"}
     }]}
  ]
}`

const kcAllRoles = `["view-authorization", "view-realm", "view-users", "view-clients"]`

const kcSettings = `{
  "allowRemoteResourceManagement": true,
  "resources": [
    {"name": "Home", "uris": ["/home"]},
    {"name": "Admin", "uris": ["/admin/*"], "scopes": [{"name": "manage"}]},
    {"name": "Till", "uris": ["/till"], "scopes": [{"name": "pay"}]},
    {"name": "Albums", "type": "album", "uris": ["/album/*"], "scopes": [{"name": "view"}, {"name": "delete"}]}
  ],
  "policies": [
    {"name": "Users", "type": "role", "config": {"roles": "[{\"id\": \"user\"}]"}},
    {"name": "Admins", "type": "role", "config": {"roles": "[{\"id\": \"admin\"}]"}},
    {"name": "Small", "type": "regex", "config": {"targetClaim": "amount", "pattern": "\\d{1,2}", "targetContextAttributes": "true"}},
    {"name": "See home", "type": "resource", "config": {"resources": "[\"Home\"]", "applyPolicies": "[\"Users\"]"}},
    {"name": "Administer", "type": "resource", "config": {"resources": "[\"Admin\", \"Albums\"]", "applyPolicies": "[\"Admins\"]"}},
    {"name": "Pay", "type": "scope", "config": {"scopes": "[\"pay\"]", "applyPolicies": "[\"Users\", \"Small\"]"}}
  ]
}`

const kcPaths = `
resource-routes: true
paths:
  - path: /album/{id}
    resource: Albums
    methods: {GET: view, DELETE: delete}
  - path: /till
    resource: Till
    claims: {amount: "{request.parameter['amount']}"}
`

// kcForgetful makes every change in Keycloak show quickly.
const kcForgetful = `refresh: 1s, cache: {allow: 0s, deny: 0s, found: 0s, missing: 0s}`

// A kcRealm is a realm whose client photoz is a resource server.
type kcRealm struct {
	*parts.Realm
	upstream *parts.Upstream
	// authz is the resource server's path in the admin API.
	authz             string
	alice, bob, carol string
}

func kcNewRealm(t *testing.T, k *parts.Keycloak, adminRoles, settings string) *kcRealm {
	t.Helper()
	r := &kcRealm{Realm: k.NewRealm(t, fmt.Sprintf(kcRealmJSON, k.URL, adminRoles, settings)), upstream: parts.StartUpstream(t)}
	r.authz = "/clients/" + r.ClientUUID(t, parts.Client) + "/authz/resource-server"
	r.alice, r.bob, r.carol = r.Token(t, "alice"), r.Token(t, "bob"), r.Token(t, "carol")
	return r
}

// A kcProxy says how a proxy differs from the usual one.
type kcProxy struct {
	mode string
	// keycloak is the inside of that section, and more is added at the top level.
	keycloak, more string
	// via is the URL at which the proxy reaches Keycloak.
	via    string
	secret string
}

func (r *kcRealm) config(o kcProxy) string {
	return fmt.Sprintf(`
upstream: %s
oidc:
  issuer: %s
  internal-url: %s/realms/%s
  client-id: photoz
  client-secret: %s
  authorized-parties: [photoz, web]
decisions: %s
keycloak: {timeout: 1m, %s}
%s`, r.upstream.URL, r.Issuer, cmp.Or(o.via, r.Keycloak.URL), r.Name, cmp.Or(o.secret, parts.Secret), cmp.Or(o.mode, "keycloak"), o.keycloak, o.more)
}

func (r *kcRealm) start(t *testing.T, o kcProxy) *parts.Proxy {
	t.Helper()
	return parts.StartProxy(t, r.config(o))
}

// policyID returns the id of a policy or a permission.
func (r *kcRealm) policyID(t *testing.T, name string) string {
	t.Helper()
	var found struct{ ID string }
	r.Admin(t, http.MethodGet, r.authz+"/policy/search?name="+url.QueryEscape(name), nil).Decode(t, &found)
	return found.ID
}

// permit makes the permission "Administer" hold one policy.
func (r *kcRealm) permit(t *testing.T, policy string) {
	t.Helper()
	r.Admin(t, http.MethodPut, r.authz+"/permission/resource/"+r.policyID(t, "Administer"),
		fmt.Sprintf(`{"name": "Administer", "resources": ["Admin", "Albums"], "policies": [%q]}`, policy))
}

// addAlbum makes a user's resource, and returns its id.
func (r *kcRealm) addAlbum(t *testing.T, owner, uri string) string {
	t.Helper()
	var made wire.Resource
	r.Admin(t, http.MethodPost, r.authz+"/resource", fmt.Sprintf(
		`{"name": %q, "type": "album", "uris": [%[1]q], "owner": %q, "ownerManagedAccess": true, "scopes": [{"name": "view"}, {"name": "delete"}]}`,
		uri, owner)).Decode(t, &made)
	return made.ID
}

// protection calls the Protection API as the resource server.
func (r *kcRealm) protection(t *testing.T, method, path, body string) parts.Request {
	t.Helper()
	return parts.Request{
		Method: method, URL: r.Issuer + "/authz/protection" + path, Body: body,
		Token: r.ServiceToken(t, parts.Client, parts.Secret), Header: http.Header{"Content-Type": {"application/json"}},
	}
}

var kcChallenge = regexp.MustCompile(`^UMA realm="[^"]+", as_uri="([^"]+)", ticket="([^"]+)"$`)

// kcTrade returns the request with which a client trades the ticket that it was refused with.
func kcTrade(t *testing.T, refused parts.Request, token string) parts.Request {
	t.Helper()
	challenge := refused.Want(t, 401).Header.Get("WWW-Authenticate")
	m := kcChallenge.FindStringSubmatch(challenge)
	if m == nil {
		t.Fatalf("no ticket in %q", challenge)
	}
	var server wire.Discovery
	parts.Get(m[1]+"/.well-known/uma2-configuration", "").Want(t, 200).Decode(t, &server)
	trade := parts.PostForm(server.TokenEndpoint, url.Values{"grant_type": {wire.GrantUMATicket}, "ticket": {m[2]}})
	trade.Token = token
	return trade
}

func kcRPT(t *testing.T, refused parts.Request, token string) string {
	t.Helper()
	var tokens parts.Tokens
	kcTrade(t, refused, token).Want(t, 200).Decode(t, &tokens)
	return tokens.Access
}

// kcExplain returns what `explain` prints, once it has exited with the code.
func kcExplain(t *testing.T, p *parts.Proxy, token, path string, code int) string {
	t.Helper()
	cmd := p.Command("explain", "--config", p.ConfigFile, "--token", token, "GET", p.URL+path)
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != code {
		t.Fatalf("explain %s: %v, want %d\n%s", path, cmd.ProcessState, code, out)
	}
	return string(out)
}

func kcContains(t *testing.T, text string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			t.Errorf("%q is not in:\n%s", want, text)
		}
	}
}

// TestKeycloakModes runs each case with Keycloak deciding, and with the mirror.
func TestKeycloakModes(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"keycloak", "mirror"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			r := kcNewRealm(t, parts.SharedKeycloak(t), kcAllRoles, kcSettings)
			t.Run("ticket round trip", func(t *testing.T) { kcRoundTrip(t, r, mode) })
			t.Run("pushed claims", func(t *testing.T) { kcPushedClaims(t, r, mode) })
			t.Run("owner sharing", func(t *testing.T) { kcSharing(t, r, mode) })
			t.Run("policy change", func(t *testing.T) { kcPolicyChange(t, r, mode) })
			t.Run("key rotation", func(t *testing.T) { kcKeyRotation(t, r, mode) })
		})
	}
}

func kcRoundTrip(t *testing.T, r *kcRealm, mode string) {
	gate := parts.StartGate(t, r.Keycloak.Addr)
	p := r.start(t, kcProxy{mode: mode, via: gate.URL, more: "uma: {tickets: always}"})
	parts.Get(p.URL+"/admin/x", r.carol).Want(t, 401)
	kcTrade(t, parts.Get(p.URL+"/admin/x", r.alice), r.alice).Want(t, 403)
	rpt := kcRPT(t, parts.Get(p.URL+"/admin/x", ""), r.carol)
	parts.Get(p.URL+"/home", rpt).Want(t, 401)

	gate.Cut()
	if got := parts.Get(p.URL+"/admin/y", rpt).Want(t, 200).Echo(t).Header; got.Get("X-Auth-Resource") != "Admin" || got.Get("X-Auth-Scopes") != "manage" {
		t.Errorf("the upstream got %v", got)
	}
	forged := rpt[:strings.LastIndexByte(rpt, '.')] + r.carol[strings.LastIndexByte(r.carol, '.'):]
	if got := parts.Get(p.URL+"/admin/y", forged).Do(t).Status; got != 401 && got != 503 {
		t.Errorf("an RPT with another token's signature got %d", got)
	}
}

func kcPushedClaims(t *testing.T, r *kcRealm, mode string) {
	p := r.start(t, kcProxy{mode: mode, keycloak: "forward-rpt: true", more: kcPaths})
	public := r.SignIn(t, "web", "", "bob", "bob").Access
	for _, token := range []string{r.alice, public} {
		parts.Get(p.URL+"/till?amount=500", token).Want(t, 403)
		parts.Get(p.URL+"/till", token).Want(t, 403)
		rpt := strings.TrimPrefix(parts.Get(p.URL+"/till?amount=50", token).Want(t, 200).Echo(t).Header.Get("Authorization"), "Bearer ")
		claims, _ := api.Payload(rpt)
		kcContains(t, string(claims), `"rsname":"Till"`, `"amount":["50"]`)
		parts.Get(p.URL+"/till?amount=500", rpt).Want(t, 403)
	}
}

func kcSharing(t *testing.T, r *kcRealm, mode string) {
	id := r.addAlbum(t, "alice", "/album/1")
	p := r.start(t, kcProxy{mode: mode, keycloak: kcForgetful, more: kcPaths + "uma: {}"})
	view := parts.Get(p.URL+"/album/1", r.bob)
	kcContains(t, kcTrade(t, view, r.bob).Want(t, 403).Body, "request_submitted")

	var asked []struct{ ID string }
	r.protection(t, http.MethodGet, "/permission/ticket?resourceId="+id, "").Want(t, 200).Decode(t, &asked)
	r.protection(t, http.MethodPut, "/permission/ticket", fmt.Sprintf(`{"id": %q, "granted": true}`, asked[0].ID)).Want(t, 204)
	if got := view.Want(t, 200).Echo(t).Header.Get("X-Auth-Resource"); got != "/album/1" {
		t.Errorf("resource %q was judged", got)
	}
	parts.Request{Method: http.MethodDelete, URL: view.URL, Token: r.bob}.Want(t, 401)
	parts.Get(p.URL+"/album/2", r.bob).Want(t, 401)

	r.protection(t, http.MethodDelete, "/permission/ticket/"+asked[0].ID, "").Want(t, 204)
	view.Want(t, 401)

	// The route's own resource must not answer for an album that is newer than any list.
	r.addAlbum(t, "bob", "/album/2")
	if got := parts.Get(p.URL+"/album/2", r.carol).Want(t, 200).Echo(t).Header.Get("X-Auth-Resource"); got != "/album/2" {
		t.Errorf("resource %q was judged", got)
	}
}

func kcPolicyChange(t *testing.T, r *kcRealm, mode string) {
	p := r.start(t, kcProxy{mode: mode, keycloak: "refresh: 1s, cache: {allow: 1s, deny: 1s}"})
	admin := parts.Get(p.URL+"/admin/x", r.alice)
	admin.Want(t, 403)
	kcContains(t, strings.ToLower(kcExplain(t, p, r.alice, "/admin/x", 1)), mode+" denied it")
	r.permit(t, "Users")
	parts.WaitFor(t, "the wider policy", admin.Answers(200))
	kcContains(t, strings.ToLower(kcExplain(t, p, r.alice, "/admin/x", 0)), mode+" granted it")
	r.permit(t, "Admins")
	parts.WaitFor(t, "the narrower policy", admin.Answers(403))
}

func kcKeyRotation(t *testing.T, r *kcRealm, mode string) {
	p := r.start(t, kcProxy{mode: mode, keycloak: kcForgetful, more: "uma: {}"})
	parts.Get(p.URL+"/home", kcRPT(t, parts.Get(p.URL+"/home", ""), r.alice)).Want(t, 200)

	var keys []struct{ ID, ProviderID string }
	r.Admin(t, http.MethodGet, "/components?type=org.keycloak.keys.KeyProvider", nil).Decode(t, &keys)
	r.Admin(t, http.MethodPost, "/components",
		`{"name": "next", "providerId": "rsa-generated", "providerType": "org.keycloak.keys.KeyProvider", "config": {"priority": ["200"]}}`)
	for _, key := range keys {
		if key.ProviderID == "rsa-generated" {
			r.Admin(t, http.MethodDelete, "/components/"+key.ID, nil)
		}
	}
	// The proxy's own token was signed with the old key too.
	alice := r.Token(t, "alice")
	parts.WaitFor(t, "the new key", parts.Get(p.URL+"/home", kcRPT(t, parts.Get(p.URL+"/home", ""), alice)).Answers(200))
	parts.Get(p.URL+"/home", alice).Want(t, 200)
	parts.WaitFor(t, "the end of the old key", parts.Get(p.URL+"/home", r.bob).Answers(401))
}
