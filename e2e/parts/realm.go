//go:build e2e

package parts

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
)

// The credentials of the client in [BasicRealm].
const (
	Client = "photoz"
	Secret = "secret"
)

// BasicRealm has the users alice (role user, group /staff), bob (user and
// finance) and carol (user and admin), and a confidential client that may use
// every flow, with any redirect address.
const BasicRealm = `{
  "roles": {"realm": [{"name": "user"}, {"name": "finance"}, {"name": "admin"}]},
  "groups": [{"name": "staff"}],
  "users": [
    {"username": "alice", "realmRoles": ["user"], "groups": ["/staff"]},
    {"username": "bob", "realmRoles": ["user", "finance"]},
    {"username": "carol", "realmRoles": ["user", "admin"]}
  ],
  "clients": [{
    "clientId": "photoz", "secret": "secret", "redirectUris": ["*"],
    "directAccessGrantsEnabled": true, "serviceAccountsEnabled": true,
    "attributes": {"post.logout.redirect.uris": "*"},
    "protocolMappers": [{
      "name": "groups", "protocol": "openid-connect", "protocolMapper": "oidc-group-membership-mapper",
      "config": {"claim.name": "groups", "full.path": "true", "access.token.claim": "true", "id.token.claim": "true"}
    }]
  }]
}`

// A Realm is a Keycloak realm that belongs to one test.
type Realm struct {
	Name, Issuer string
	Keycloak     *Keycloak
}

// NewRealm is [Keycloak.NewRealm] on the [SharedKeycloak].
func NewRealm(t T, representation string) *Realm {
	t.Helper()
	return SharedKeycloak(t).NewRealm(t, representation)
}

// NewRealm imports a realm from its JSON under a new name, and deletes it when
// the test ends. Unless the JSON says otherwise, the realm and its users are
// enabled, tokens last half an hour, and each user has a complete profile and
// their username as their password.
func (k *Keycloak) NewRealm(t T, representation string) *Realm {
	t.Helper()
	var realm map[string]any
	check(t, json.Unmarshal([]byte(representation), &realm))
	name := "e2e-" + strings.ToLower(rand.Text()[:10])
	realm["realm"] = name
	delete(realm, "id")
	setDefaults(realm, map[string]any{
		"enabled": true, "accessTokenLifespan": 1800,
		"passwordPolicy": "hashAlgorithm(pbkdf2-sha256) and hashIterations(1)", // quick sign-ins
	})
	users, _ := realm["users"].([]any)
	for _, user := range users {
		user, _ := user.(map[string]any)
		if name, ok := user["username"].(string); ok && user["serviceAccountClientId"] == nil {
			setDefaults(user, map[string]any{
				"enabled": true, "firstName": name, "lastName": "Example", "email": name + "@example.com", "emailVerified": true,
				"credentials": []map[string]string{{"type": "password", "value": name}},
			})
		}
	}
	k.Admin(t, http.MethodPost, "", realm)
	t.Cleanup(func() {
		if token, err := k.token(); err == nil { // the test may have stopped Keycloak
			_, _ = Request{Method: http.MethodDelete, URL: k.URL + "/admin/realms/" + name, Token: token}.Try()
		}
	})
	return &Realm{Name: name, Issuer: k.URL + "/realms/" + name, Keycloak: k}
}

func setDefaults(object, defaults map[string]any) {
	for key, value := range defaults {
		if _, ok := object[key]; !ok {
			object[key] = value
		}
	}
}

// Admin is [Keycloak.Admin] at a path below this realm's, such as "/users".
func (r *Realm) Admin(t T, method, path string, body any) Response {
	t.Helper()
	return r.Keycloak.Admin(t, method, "/"+r.Name+path, body)
}

// UserID returns the id of a user, which is the subject of their tokens.
func (r *Realm) UserID(t T, username string) string {
	t.Helper()
	return r.id(t, "/users?exact=true&username="+url.QueryEscape(username))
}

// ClientUUID returns the id by which the admin API knows a client.
func (r *Realm) ClientUUID(t T, clientID string) string {
	t.Helper()
	return r.id(t, "/clients?clientId="+url.QueryEscape(clientID))
}

func (r *Realm) id(t T, query string) string {
	t.Helper()
	var found []struct{ ID string }
	r.Admin(t, http.MethodGet, query, nil).Decode(t, &found)
	if len(found) != 1 {
		t.Fatalf("Keycloak: %s found %d, want 1", query, len(found))
	}
	return found[0].ID
}

// Tokens is the answer of a token endpoint.
type Tokens struct {
	Access  string `json:"access_token"`
	ID      string `json:"id_token"`
	Refresh string `json:"refresh_token"`
}

// Token returns a user's access token from [Client].
func (r *Realm) Token(t T, username string) string {
	t.Helper()
	return r.SignIn(t, Client, Secret, username, username).Access
}

// SignIn uses the password grant. The secret is empty for a public client.
func (r *Realm) SignIn(t T, clientID, secret, username, password string) Tokens {
	t.Helper()
	return r.Grant(t, url.Values{
		"grant_type": {"password"}, "scope": {"openid"},
		"client_id": {clientID}, "client_secret": {secret}, "username": {username}, "password": {password},
	})
}

// ServiceToken returns the access token of a client's service account.
func (r *Realm) ServiceToken(t T, clientID, secret string) string {
	t.Helper()
	return r.Grant(t, url.Values{"grant_type": {"client_credentials"}, "client_id": {clientID}, "client_secret": {secret}}).Access
}

// Grant posts a form to the token endpoint, and fails the test if it is refused.
func (r *Realm) Grant(t T, form url.Values) Tokens {
	t.Helper()
	tokens, err := grant(r.Issuer, form)
	check(t, err)
	return tokens
}

// PostForm returns a request that posts a form.
func PostForm(url string, form url.Values) Request {
	return Request{Method: http.MethodPost, URL: url, Body: form.Encode(), Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}}
}

func grant(issuer string, form url.Values) (tokens Tokens, err error) {
	resp, err := PostForm(issuer+"/protocol/openid-connect/token", form).expect(http.StatusOK)
	if err == nil {
		err = json.Unmarshal([]byte(resp.Body), &tokens)
	}
	return tokens, err
}
