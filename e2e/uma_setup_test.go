//go:build e2e

package e2e

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// umaSettings is the policy of both servers. No permission covers albums, so only sharing opens one.
const umaSettings = `{
  "allowRemoteResourceManagement": true, "policyEnforcementMode": "ENFORCING", "decisionStrategy": "UNANIMOUS",
  "resources": [
    {"name": "Albums", "type": "album", "uris": ["/album/*"], "scopes": [{"name": "view"}, {"name": "delete"}]},
    {"name": "Reports", "type": "report", "uris": ["/reports/*"], "scopes": [{"name": "read"}, {"name": "sign"}]},
    {"name": "Lobby", "uris": ["/lobby"]},
    {"name": "Lounge", "uris": ["/lounge"]}
  ],
  "policies": [
    {"name": "Users", "type": "role", "config": {"roles": "[{\"id\":\"user\"}]"}},
    {"name": "Finance", "type": "role", "config": {"roles": "[{\"id\":\"finance\"}]"}},
    {"name": "Gold", "type": "regex", "config": {"targetClaim": "level", "pattern": "gold", "targetContextAttributes": "true"}},
    {"name": "Enter", "type": "resource", "config": {"resources": "[\"Lobby\"]", "applyPolicies": "[\"Users\"]"}},
    {"name": "Relax", "type": "resource", "config": {"resources": "[\"Lounge\"]", "applyPolicies": "[\"Gold\"]"}},
    {"name": "Read", "type": "scope", "config": {"resources": "[\"Reports\"]", "scopes": "[\"read\"]", "applyPolicies": "[\"Users\"]"}},
    {"name": "Sign", "type": "scope", "config": {"resources": "[\"Reports\"]", "scopes": "[\"sign\"]", "applyPolicies": "[\"Finance\"]"}}
  ]
}`

const umaRealm = `{
  "roles": {"realm": [{"name": "user"}, {"name": "finance"}], "client": {"photoz": [{"name": "uma_protection"}]}},
  "groups": [{"name": "staff"}],
  "users": [
    {"username": "alice", "realmRoles": ["user"], "clientRoles": {"photoz": ["uma_protection"]}},
    {"username": "bob", "realmRoles": ["user", "finance"], "clientRoles": {"photoz": ["uma_protection"]}},
    {"username": "carol", "realmRoles": ["user"], "groups": ["/staff"], "clientRoles": {"photoz": ["uma_protection"]}},
    {"username": "dave"}
  ],
  "clients": [{
    "clientId": "photoz", "secret": "secret", "directAccessGrantsEnabled": true, "serviceAccountsEnabled": true,
    "authorizationServicesEnabled": true, "authorizationSettings": ` + umaSettings + `,
    "protocolMappers": [{
      "name": "groups", "protocol": "openid-connect", "protocolMapper": "oidc-group-membership-mapper",
      "config": {"claim.name": "groups", "full.path": "true", "access.token.claim": "true"}
    }]
  }]
}`

const (
	umaTokenPath = "/protocol/openid-connect/token"
	umaResources = "/authz/protection/resource_set"
	umaTickets   = "/authz/protection/permission"
	umaRecords   = "/authz/protection/permission/ticket"
	umaPolicies  = "/authz/protection/uma-policy"
)

type umaObject = map[string]any

// A umaServer is Keycloak or the built-in server, as a client sees it.
type umaServer struct {
	t *testing.T
	// url is the realm's.
	url     string
	builtin bool
	// app is a protection token, and the rest are the users' access tokens.
	app, alice, bob, carol, dave string
}

// onUMAServers runs a test on a real Keycloak, and on the built-in server with that Keycloak as its provider.
func onUMAServers(t *testing.T, test func(*testing.T, umaServer)) {
	realm := parts.NewRealm(t, umaRealm)
	s := umaServer{alice: realm.Token(t, "alice"), bob: realm.Token(t, "bob"), carol: realm.Token(t, "carol"), dave: realm.Token(t, "dave")}
	t.Run("keycloak", func(t *testing.T) { test(t, s.at(t, realm.Issuer)) })
	t.Run("builtin", func(t *testing.T) {
		p := parts.NewProxy(t)
		p.WriteFile("policy.json", umaSettings)
		p.Start(fmt.Sprintf(`
upstream: %s
public-url: {{url}}
oidc: {issuer: %q, client-id: photoz, client-secret: secret}
uma: {}
policy: policy.json
`, parts.StartUpstream(t).URL, realm.Issuer))
		p.WaitReady()
		for _, token := range []string{s.alice, s.bob, s.carol, s.dave} {
			parts.Get(p.URL+"/", token).Want(t, http.StatusForbidden) // the server knows only callers that it has seen
		}
		s := s.at(t, p.URL+"/.pep/realms/"+realm.Name)
		s.builtin = true
		test(t, s)
	})
}

// at returns the same users' view of the realm at a URL.
func (s umaServer) at(t *testing.T, realmURL string) umaServer {
	s.t, s.url = t, realmURL
	s.app = s.post(umaTokenPath, "", umaClient("grant_type", "client_credentials")...).want(200).text("access_token")
	return s
}

func umaClient(more ...string) []string {
	return append([]string{"client_id", parts.Client, "client_secret", parts.Secret}, more...)
}

// umaDiffers gives what each server is expected to do. Each use has a row in docs/uma.md.
func umaDiffers[T any](s umaServer, keycloak, builtin T) T {
	if s.builtin {
		return builtin
	}
	return keycloak
}

type umaAnswer struct {
	t *testing.T
	parts.Response
}

func (s umaServer) call(method, path, token string, body any) umaAnswer {
	s.t.Helper()
	r := parts.Request{Method: method, URL: s.url + path, Token: token}
	if body != nil {
		r.Body, r.Header = umaJSON(body), http.Header{"Content-Type": {"application/json"}}
	}
	return umaAnswer{s.t, r.Do(s.t)}
}

func (s umaServer) get(path, token string) umaAnswer { return s.call(http.MethodGet, path, token, nil) }

// post sends names and values, in turn, as a form.
func (s umaServer) post(path, token string, pairs ...string) umaAnswer {
	s.t.Helper()
	form := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		form.Add(pair[0], pair[1])
	}
	r := parts.PostForm(s.url+path, form)
	r.Token = token
	return umaAnswer{s.t, r.Do(s.t)}
}

// ask uses the uma-ticket grant.
func (s umaServer) ask(token string, pairs ...string) umaAnswer {
	s.t.Helper()
	return s.post(umaTokenPath, token, append([]string{"grant_type", wire.GrantUMATicket, "audience", parts.Client}, pairs...)...)
}

// grants checks the entries that the grant gives, spelt "name#scope,scope" and joined by "; ".
func (s umaServer) grants(want, token string, pairs ...string) {
	s.t.Helper()
	answer := s.ask(token, append(pairs, "response_mode", "permissions")...).want(200)
	umaSame(s.t, fmt.Sprintf("entries for %.60s", pairs), umaSpell(umaRead[[]wire.Entry](answer)), want)
}

func umaSpell(entries []wire.Entry) string {
	var spelt []string
	for _, e := range entries {
		spelt = append(spelt, strings.TrimSuffix(e.ResourceName+"#"+strings.Join(slices.Sorted(slices.Values(e.Scopes)), ","), "#"))
	}
	slices.Sort(spelt)
	return strings.Join(spelt, "; ")
}

func umaAlbum(n string) umaObject {
	return umaObject{
		"name": "Album " + n, "type": "album", "uris": []string{"/album/" + n},
		"resource_scopes": []string{"view", "delete"}, "ownerManagedAccess": true,
	}
}

// album registers /album/n as the caller's, and returns its id.
func (s umaServer) album(token, n string) string {
	s.t.Helper()
	return s.call("POST", umaResources, token, umaAlbum(n)).want(201).text("_id")
}

func (s umaServer) ticket(resource string, scopes ...string) string {
	s.t.Helper()
	return s.call("POST", umaTickets, s.app, []wire.PermissionRequest{{ResourceID: resource, Scopes: scopes}}).want(201).text("ticket")
}

// want checks the status and, if they are given, `error` and `error_description`.
func (a umaAnswer) want(status int, refusal ...string) umaAnswer {
	a.t.Helper()
	var got wire.Error
	_ = json.Unmarshal([]byte(a.Body), &got) // not every body is an error
	if a.Status != status || !slices.Equal([]string{got.Code, got.Description}[:len(refusal)], refusal) {
		a.t.Errorf("got %d %.300s, want %d %q", a.Status, a.Body, status, refusal)
	}
	return a
}

func (a umaAnswer) text(field string) string {
	a.t.Helper()
	return fmt.Sprint(umaRead[umaObject](a)[field])
}

// has checks the given fields of the body, and no others.
func (a umaAnswer) has(fields umaObject) umaAnswer {
	a.t.Helper()
	body := umaRead[umaObject](a)
	for name, want := range fields {
		umaSame(a.t, name, umaJSON(body[name]), umaJSON(want))
	}
	return a
}

func umaRead[T any](a umaAnswer) (value T) {
	a.t.Helper()
	a.Decode(a.t, &value)
	return value
}

func umaSame[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func umaJSON(v any) string {
	encoded, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return string(encoded)
}

// claims reads a token's payload as if it were a response.
func (s umaServer) claims(token string) umaAnswer {
	s.t.Helper()
	_, rest, _ := strings.Cut(token, ".")
	encoded, _, _ := strings.Cut(rest, ".")
	payload, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil {
		s.t.Fatal(err)
	}
	return umaAnswer{s.t, parts.Response{Body: string(payload)}}
}

func (s umaServer) subject(token string) string { return s.claims(token).text("sub") }
