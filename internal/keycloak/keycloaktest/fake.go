package keycloaktest

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

const (
	realmPath      = "/realms/fake"
	tokenPath      = "/protocol/openid-connect/token"
	logoutPath     = "/protocol/openid-connect/logout"
	resourcesPath  = "/authz/protection/resource_set"
	permissionPath = "/authz/protection/permission"
)

var smallAmount = regexp.MustCompile(`^[0-9]{1,2}$`)

type fake struct {
	issuer    string
	resources []wire.Resource
	loggedOut map[string]bool
}

type fakeClaims struct {
	jwt.RegisteredClaims
	Authorization *wire.Authorization `json:"authorization,omitempty"`
	// Request is set in a ticket.
	Request *wire.PermissionRequest `json:"request,omitempty"`
}

// Fake starts an imitation of the realm in RealmJSON, and returns its issuer.
func Fake(t *testing.T) string {
	t.Helper()
	f := &fake{loggedOut: map[string]bool{}}
	mux := http.NewServeMux()
	var mu sync.Mutex
	handle := func(method, path string, answer func(r *http.Request, caller string) (int, any)) {
		mux.HandleFunc(method+" "+realmPath+path, func(w http.ResponseWriter, r *http.Request) {
			mu.Lock()
			defer mu.Unlock()
			caller := f.read(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")).Subject
			status, body := refuse(http.StatusForbidden, "invalid_bearer_token", "")
			if caller != "" || !strings.HasPrefix(path, "/authz/") {
				status, body = answer(r, caller)
			}
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(status)
			_ = json.NewEncoder(w).Encode(body)
		})
	}
	handle("GET", "/.well-known/uma2-configuration", func(*http.Request, string) (int, any) {
		return http.StatusOK, wire.Discovery{
			Issuer: f.issuer, TokenEndpoint: f.issuer + tokenPath,
			ResourceRegistrationEndpoint: f.issuer + resourcesPath, PermissionEndpoint: f.issuer + permissionPath,
		}
	})
	handle("POST", logoutPath, func(r *http.Request, _ string) (int, any) {
		f.loggedOut[r.FormValue("refresh_token")] = true
		return http.StatusNoContent, nil
	})
	handle("POST", tokenPath, f.token)
	handle("POST", permissionPath, f.ticket)
	handle("GET", resourcesPath, f.search)
	handle("POST", resourcesPath, f.create)
	handle("DELETE", resourcesPath+"/{id}", func(r *http.Request, _ string) (int, any) {
		f.resources = slices.DeleteFunc(f.resources, func(o wire.Resource) bool { return o.ID == r.PathValue("id") })
		return http.StatusNoContent, nil
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	f.issuer = server.URL + realmPath
	return f.issuer
}

func refuse(status int, code, description string) (int, any) {
	return status, wire.Error{Code: code, Description: description}
}

func (f *fake) sign(c fakeClaims) string {
	c.ID, c.ExpiresAt = uuid.NewString(), jwt.NewNumericDate(time.Now().Add(time.Hour))
	signed, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, c).SignedString([]byte(f.issuer)) // fails for no such key
	return signed
}

// read returns no claims for a token that does not hold.
func (f *fake) read(token string) fakeClaims {
	var c fakeClaims
	if _, err := jwt.ParseWithClaims(token, &c, func(*jwt.Token) (any, error) { return []byte(f.issuer), nil }); err != nil || f.loggedOut[token] {
		return fakeClaims{}
	}
	return c
}

func (f *fake) token(r *http.Request, caller string) (int, any) {
	if caller == "" && r.FormValue("client_secret") != clientSecret {
		return refuse(http.StatusUnauthorized, "unauthorized_client", "Invalid client or Invalid client credentials")
	}
	var c fakeClaims
	if r.FormValue("grant_type") != wire.GrantUMATicket {
		c.Subject = cmp.Or(r.FormValue("username"), clientID)
		token := f.sign(c)
		return http.StatusOK, wire.RPTResponse{AccessToken: token, RefreshToken: token, ExpiresIn: 3600}
	}
	if c.Subject = cmp.Or(caller, f.read(r.FormValue("subject_token")).Subject); c.Subject == "" {
		return refuse(http.StatusBadRequest, "unauthorized_client", "Invalid identity")
	}
	asked := f.read(r.FormValue("ticket")).Request
	if asked == nil {
		id, scopes, _ := strings.Cut(r.FormValue("permission"), "#")
		asked = &wire.PermissionRequest{ResourceID: id, Scopes: strings.Split(scopes, ",")}
		pushed, _ := base64.URLEncoding.DecodeString(r.FormValue("claim_token"))
		_ = json.Unmarshal(pushed, &asked.Claims) // There may be none.
	}
	entry, status, code := f.evaluate(c.Subject, asked)
	if code != "" {
		return refuse(status, code, "")
	}
	if r.FormValue("response_mode") == "permissions" {
		return status, []wire.Entry{entry}
	}
	c.Audience, c.Authorization = []string{clientID}, &wire.Authorization{Permissions: []wire.Entry{entry}}
	return status, wire.RPTResponse{AccessToken: f.sign(c)}
}

func (f *fake) evaluate(user string, asked *wire.PermissionRequest) (entry wire.Entry, status int, code string) {
	amount := asked.Claims["amount"]
	granted := map[string]bool{"view": true, "delete": user == "alice", "pay": len(amount) > 0 && smallAmount.MatchString(amount[0])}
	if !slices.ContainsFunc(asked.Scopes, func(s string) bool { _, known := granted[s]; return known }) {
		return entry, http.StatusBadRequest, "invalid_scope"
	}
	resource := f.find(asked.ResourceID)
	if resource == nil {
		return entry, http.StatusBadRequest, "invalid_resource"
	}
	entry = wire.Entry{ResourceID: resource.ID, ResourceName: resource.Name, Claims: asked.Claims}
	for _, scope := range resource.ScopeNames() {
		if granted[scope] && slices.Contains(asked.Scopes, scope) {
			entry.Scopes = append(entry.Scopes, scope)
		}
	}
	if entry.Scopes == nil {
		return entry, http.StatusForbidden, "access_denied"
	}
	return entry, http.StatusOK, ""
}

func (f *fake) find(id string) *wire.Resource {
	if i := slices.IndexFunc(f.resources, func(r wire.Resource) bool { return r.ID == id }); i >= 0 {
		return &f.resources[i]
	}
	return nil
}

func (f *fake) ticket(r *http.Request, _ string) (int, any) {
	var asked [1]wire.PermissionRequest
	if err := json.NewDecoder(r.Body).Decode(&asked); err != nil {
		return refuse(http.StatusBadRequest, "invalid_request", err.Error())
	}
	resource := f.find(asked[0].ResourceID)
	if resource == nil {
		return refuse(http.StatusBadRequest, "invalid_resource_id", "")
	}
	if slices.ContainsFunc(asked[0].Scopes, func(s string) bool { return !slices.Contains(resource.ScopeNames(), s) }) {
		return refuse(http.StatusBadRequest, "invalid_scope", "")
	}
	return http.StatusCreated, wire.TicketResponse{Ticket: f.sign(fakeClaims{Request: &asked[0]})}
}

func (f *fake) create(r *http.Request, caller string) (int, any) {
	var resource wire.Resource
	if err := json.NewDecoder(r.Body).Decode(&resource); err != nil {
		return refuse(http.StatusBadRequest, "invalid_request", err.Error())
	}
	resource.ID, resource.Owner = uuid.NewString(), &wire.Owner{ID: caller}
	f.resources = append(f.resources, resource)
	slices.SortFunc(f.resources, func(a, b wire.Resource) int { return cmp.Compare(a.Name, b.Name) })
	return http.StatusCreated, resource
}

func (f *fake) search(r *http.Request, _ string) (int, any) {
	having := func(test func(uri string) bool) []wire.Resource {
		return slices.DeleteFunc(append([]wire.Resource{}, f.resources...), func(o wire.Resource) bool {
			return !slices.ContainsFunc(o.URIs, test) || r.FormValue("owner") != "" && o.Owner.ID != r.FormValue("owner")
		})
	}
	wanted := r.FormValue("uri")
	found := having(func(uri string) bool { return wanted == "" || strings.EqualFold(uri, wanted) })
	if len(found) == 0 && r.FormValue("matchingUri") == "true" {
		// Keycloak's worst habit: a suffix wins, whatever its directory.
		found = having(func(uri string) bool {
			_, suffix, ok := strings.Cut(uri, "/*.")
			return ok && strings.HasSuffix(wanted, "."+suffix)
		})
	}
	first, _ := strconv.Atoi(r.FormValue("first"))
	found = found[min(first, len(found)):]
	if limit, _ := strconv.Atoi(r.FormValue("max")); limit >= 0 {
		found = found[:min(cmp.Or(limit, 100), len(found))]
	}
	return http.StatusOK, found
}
