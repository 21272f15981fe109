//go:build e2e

package e2e

import (
	"encoding/base64"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
	"github.com/pep-proxy/pep-proxy/internal/recording"
	"github.com/pep-proxy/pep-proxy/pdp"
)

var (
	pdpSeed    = flag.Uint64("pdp.seed", 1, "seed of the PDP's differential tests")
	pdpServers = flag.Int("pdp.servers", 16, "number of random resource servers")
	pdpRecord  = flag.Bool("pdp.record", false, "write Keycloak's answers to pdp/testdata")
)

// A pdpRealm is a realm in Keycloak, and the recording of what is done in it.
type pdpRealm struct {
	*parts.Realm
	recording.Recording
	tokens map[string]string
}

type pdpUser struct {
	Username    string              `json:"username"`
	RealmRoles  []string            `json:"realmRoles,omitempty"`
	ClientRoles map[string][]string `json:"clientRoles,omitempty"`
	Groups      []string            `json:"groups,omitempty"`
	Attributes  map[string][]string `json:"attributes,omitempty"`
}

// pdpRealmJSON takes the users and the mappers of both clients. The group /org/eng
// has a sibling that starts with its name, and a namesake elsewhere.
const pdpRealmJSON = `{
  "roles": {
    "realm": [{"name": "member"}, {"name": "editor"}, {"name": "audit"},
              {"name": "chief", "composite": true, "composites": {"realm": ["editor"], "client": {"ledger": ["post"]}}}],
    "client": {"ledger": [{"name": "audit"}, {"name": "post"}]}
  },
  "groups": [
    {"name": "org", "subGroups": [{"name": "eng", "subGroups": [{"name": "ops"}]}, {"name": "english"}]},
    {"name": "guests", "subGroups": [{"name": "eng"}]}
  ],
  "users": %s,
  "clients": [
    {"clientId": "ledger"},
    {"clientId": "desk", "secret": "secret", "directAccessGrantsEnabled": true, "protocolMappers": %[2]s},
    {"clientId": "phone", "secret": "secret", "directAccessGrantsEnabled": true, "protocolMappers": %[2]s}
  ]
}`

func newPDPRealm(t *testing.T, users []pdpUser) *pdpRealm {
	t.Helper()
	mappers := []string{`{"name": "groups", "protocol": "openid-connect", "protocolMapper": "oidc-group-membership-mapper",
		"config": {"claim.name": "groups", "full.path": "true", "access.token.claim": "true"}}`}
	for name, kind := range map[string]string{"teams": "String", "grade": "int", "site": "JSON"} {
		mappers = append(mappers, fmt.Sprintf(`{"name": %q, "protocol": "openid-connect", "protocolMapper": "oidc-usermodel-attribute-mapper",
			"config": {"user.attribute": %[1]q, "claim.name": %[1]q, "jsonType.label": %q, "multivalued": "%t", "access.token.claim": "true"}}`,
			name, kind, name == "teams"))
	}
	r := &pdpRealm{
		Realm:     parts.NewRealm(t, fmt.Sprintf(pdpRealmJSON, pdpJSON(t, users), "["+strings.Join(mappers, ",")+"]")),
		Recording: recording.Recording{Tokens: map[string]json.RawMessage{}, Scripts: map[string]string{}},
		tokens:    map[string]string{},
	}
	for _, u := range users {
		r.Users = append(r.Users, recording.User{ID: r.UserID(t, u.Username), Username: u.Username})
		for client, scope := range map[string]string{"desk": "address", "phone": "phone"} {
			token := r.Grant(t, url.Values{
				"grant_type": {"password"}, "scope": {scope}, "username": {u.Username}, "password": {u.Username},
				"client_id": {client}, "client_secret": {"secret"},
			}).Access
			claims, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[1])
			pdpMust(t, err)
			r.tokens[u.Username+"@"+client], r.Tokens[u.Username+"@"+client] = token, claims
		}
	}
	files, err := filepath.Glob("testdata/keycloak-scripts/*.js")
	pdpMust(t, err)
	for _, file := range files {
		code, err := os.ReadFile(file)
		pdpMust(t, err)
		r.Scripts[filepath.Base(file)] = string(code)
	}
	return r
}

// addServer makes a resource server of an authorization export, and has Keycloak export it again.
func (r *pdpRealm) addServer(t *testing.T, clientID string, export []byte) *recording.Server {
	t.Helper()
	r.Admin(t, http.MethodPost, "/clients", map[string]any{
		"clientId": clientID, "secret": "secret", "directAccessGrantsEnabled": true,
		"serviceAccountsEnabled": true, "authorizationServicesEnabled": true,
	})
	s := &recording.Server{ID: r.ClientUUID(t, clientID), ClientID: clientID}
	base := "/clients/" + s.ID + "/authz/resource-server"
	r.Admin(t, http.MethodPost, base+"/import", json.RawMessage(export))
	r.Admin(t, http.MethodGet, base+"/settings", nil).Decode(t, &s.Settings)
	r.Servers = append(r.Servers, s)
	return s
}

func (r *pdpRealm) addModel(t *testing.T, m pdp.Model) *recording.Server {
	t.Helper()
	export, _, err := authz.Write(m)
	pdpMust(t, err)
	return r.addServer(t, m.ClientID, export)
}

// ask puts a case to Keycloak's token endpoint, for the resource with that id or name.
func (r *pdpRealm) ask(t *testing.T, s *recording.Server, resource string, c recording.Case) string {
	t.Helper()
	if len(c.Scopes) > 0 {
		resource += "#" + strings.Join(c.Scopes, ",")
	}
	form := url.Values{
		"grant_type": {"urn:ietf:params:oauth:grant-type:uma-ticket"}, "response_mode": {"permissions"},
		"audience": {s.ClientID}, "permission": {resource},
	}
	if len(c.Pushed) > 0 {
		form.Set("claim_token_format", "urn:ietf:params:oauth:token-type:jwt")
		form.Set("claim_token", base64.RawURLEncoding.EncodeToString(pdpJSON(t, c.Pushed)))
	}
	request := parts.PostForm(r.Issuer+"/protocol/openid-connect/token", form)
	request.Token = r.tokens[c.Token]
	response := request.Do(t)
	switch {
	case response.Status == http.StatusForbidden && strings.Contains(response.Body, "not_authorized"):
		return "denied"
	case response.Status == http.StatusInternalServerError && strings.Contains(response.Body, "evaluating permissions"):
		return "error"
	}
	var entries []struct {
		Scopes []string
		Claims map[string][]string
	}
	if response.Decode(t, &entries); len(entries) != 1 {
		t.Fatalf("%s: Keycloak answers %s", resource, response.Body)
	}
	return recording.Answer(pdp.Decision{Granted: true, Scopes: entries[0].Scopes, Claims: entries[0].Claims})
}

// compare fails the test for each case that the PDP answers differently. It leaves
// out of the recording those that depend on Keycloak's unspecified order.
func (r *pdpRealm) compare(t *testing.T, s *recording.Server) {
	t.Helper()
	var kept []recording.Case
	pdpMust(t, r.Replay(t.Context(), s, func(c recording.Case, resource *pdp.Resource, d pdp.Decision, trace *pdp.Trace) {
		switch got := recording.Answer(d); {
		case got == c.Answer:
			kept = append(kept, c)
		case !pdpOrderExplains(c.Answer, resource, d, trace):
			t.Errorf("seed %d, %s: %s asks for %s %v with %q\nKeycloak: %s\nPDP:      %s\n%s",
				*pdpSeed, s.ClientID, c.Token, c.Resource, c.Scopes, c.Pushed, c.Answer, got, trace)
		}
	}))
	s.Cases = kept
}

// pdpOrderExplains reports whether Keycloak grants what the PDP does, and beyond
// that only inherited scopes that one permission grants and another, which
// applies in the same way, denies.
func pdpOrderExplains(answer string, r *pdp.Resource, d pdp.Decision, trace *pdp.Trace) bool {
	scopes, granted := strings.CutPrefix(strings.TrimSuffix(answer, "]"), "[")
	theirs := strings.Fields(scopes)
	extra := slices.DeleteFunc(slices.Clone(theirs), func(s string) bool { return slices.Contains(d.Scopes, s) })
	contested := func(scope string) bool {
		return slices.ContainsFunc(trace.Permissions, func(pass pdp.Vote) bool {
			return pass.Effect == pdp.Permit && pass.Type == "scope" && slices.Contains(pass.Scopes, scope) &&
				slices.ContainsFunc(trace.Permissions, func(fail pdp.Vote) bool {
					return fail.Effect == pdp.Deny && fail.Reason == pass.Reason &&
						(fail.Type == "resource" || slices.Contains(fail.Scopes, scope))
				})
		})
	}
	return granted && len(extra) > 0 && len(theirs)-len(extra) == len(d.Scopes) &&
		!slices.ContainsFunc(extra, func(s string) bool { return slices.Contains(r.Scopes, s) || !contested(s) })
}

// save writes the recording, if that was asked for.
func (r *pdpRealm) save(t *testing.T, name string) {
	t.Helper()
	if *pdpRecord && !t.Failed() {
		data, err := r.Encode()
		pdpMust(t, err)
		pdpMust(t, os.WriteFile(filepath.Join("..", "pdp", "testdata", name), data, 0o600))
	}
}

func pdpJSON(t *testing.T, v any) []byte {
	t.Helper()
	data, err := json.Marshal(v)
	pdpMust(t, err)
	return data
}

func pdpMust(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
