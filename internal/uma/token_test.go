package uma

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/pdp"
)

func withoutBroken(s *setup) {
	s.model.Permissions = slices.DeleteFunc(s.model.Permissions, func(p pdp.Permission) bool { return p.Name == "Use broken" })
}

func TestPermissionForms(t *testing.T) {
	f := newFixture(t, withoutBroken)
	own, bobs := f.album("1", "alice"), f.album("2", "bob")
	f.album("3", "bob")
	f.share(bobs, "alice", "view")
	const all, shared = "Album 1#delete,moderate,view", "Album 2#view"
	for query, want := range map[string][]string{
		"":                                                             {all, "issuer", "open", shared},
		"response_permissions_limit=1":                                 {all},
		"permission=" + own:                                            {all},
		"permission=" + bobs:                                           {shared},
		"permission=Album 1#view,nonsense":                             {"Album 1#view"},
		"permission=Album 1#view&scope=delete":                         {"Album 1#delete,view"},
		"permission=Album 2":                                           {shared},
		"permission=#view":                                             {"Album 1#view", shared},
		"permission=resource-type-owner:album":                         {all},
		"permission=resource-type-any:album":                           {all, shared},
		"permission=resource-type-instance:album#delete":               {"Album 1#delete"},
		"permission=open&permission=office&permission=missing":         {"open"},
		"permission=Album 1#view&permission=Album 1#delete":            {"Album 1#delete,view"},
		"permission=Album 1#view&response_include_resource_name=false": {"#view"},
		"permission=/ALBUM/2&permission_resource_format=uri":           {shared},
		"permission=/open/9&permission_resource_format=uri&permission_resource_matching_uri=true": {"open"},
	} {
		same(t, query, f.granted(alice, pairsOf(query)...), want)
	}
	same(t, "for a subject token", f.granted("", f.credentials("subject_token", alice, "permission", own)...), []string{all})
	same(t, "for the app", f.granted("", f.credentials()...), []string{"open"})
}

func pairsOf(query string) []string {
	return strings.FieldsFunc(query, func(r rune) bool { return r == '&' || r == '=' })
}

func TestTokenRefusals(t *testing.T) {
	f := newFixture(t)
	f.share(f.album("2", "bob"), "alice", "view")
	const jwtFormat = "&claim_token_format=" + wire.ClaimTokenJSON
	for query, want := range map[string]struct {
		status int
		text   string
	}{
		"permission=office":                                    {403, "not_authorized"},
		"permission=resource-type:album":                       {403, "not_authorized"},
		"permission=Album 2#delete":                            {400, "invalid_resource"},
		"permission=missing":                                   {400, "invalid_resource"},
		"permission=open#nonsense":                             {400, "invalid_scope"},
		"permission=#":                                         {400, "must name a resource or a scope"},
		"permission=open&permission_resource_format=name":      {400, "must be id or uri"},
		"permission=/x&permission_resource_format=uri":         {400, "invalid_resource"},
		"permission=open&response_mode=yes":                    {400, "Invalid response_mode"},
		"permission=open&response_permissions_limit=few":       {400, "whole number"},
		"permission=open&audience=shop":                        {400, "duplicated parameter"},
		"permission=open&permission=broken":                    {500, "server_error"},
		"permission=open&rpt=x":                                {403, "invalid_rpt"},
		"ticket=x":                                             {403, "Ticket verification failed"},
		"claim_token=eyJhIjoxfQ" + jwtFormat:                   {400, "Invalid claims"},
		"claim_token=e30&claim_token_format=saml":              {400, "not supported"},
		"claim_token=" + strings.Repeat("A", 8000) + jwtFormat: {400, "larger than"},
		"permission=" + strings.Repeat("a", maxFormBytes):      {413, "larger than"},
		strings.Repeat("permission=open&", maxItems+1):         {400, "at most 1000"},
	} {
		t.Logf("%.80s", query)
		f.ask(alice, pairsOf(query)...).want(want.status, want.text)
	}
	f.ask(alice, "permission", "").want(400, "must name a resource or a scope")
	f.ask(alice, "ticket", "").want(403, "invalid_ticket")
	f.ask("garbage", "permission", "open").want(400, "invalid_grant")
	f.ask("", f.credentials("subject_token", "", "permission", "open")...).want(400, "Invalid identity")
	f.ask("", f.credentials("claim_token", alice, "permission", "open")...).want(400, "invalid_claim_token")
	f.post(tokenPath, alice, []string{"grant_type", "password"}).want(400, "unsupported_grant_type")
	f.get(tokenPath, alice).want(405)
}

// Keycloak's decision would be true, for an entry that its enforcers read as all scopes.
func TestAnEntryWithoutTheScopesIsNoGrant(t *testing.T) {
	f := newFixture(t, func(s *setup) {
		s.model.Resources = append(s.model.Resources, pdp.Resource{ID: "d-1", Name: "Diary", Owner: "alice-id", Scopes: []string{"read", "burn"}})
		s.model.Permissions = append(s.model.Permissions,
			pdp.Permission{Name: "Read", ResourceIDs: []string{"d-1"}, Scopes: []string{"read"}, Policies: []string{"If open"}})
	})
	f.ask(bob, "permission", "d-1#read", "response_mode", "decision").want(200, `{"result":true}`)
	f.ask(bob, "permission", "d-1#burn", "response_mode", "decision").want(403)
}

func TestWideRequestsAreRefusedNotCutShort(t *testing.T) {
	f := crowded(t, maxItems+1)
	f.ask(bob, "permission", "#view").want(400, "more than 1000 resources")
	same(t, "entries under a limit", len(f.granted(bob, "permission", "resource-type-instance:album", "response_permissions_limit", "3")), 3)
	f.ask(bob, slices.Repeat([]string{"permission", "resource-type:album"}, maxItems)...).want(400, "more than 1000 resources")
}

func TestExtendingAnRPT(t *testing.T) {
	f := newFixture(t)
	grant := f.share(f.album("1", "alice"), "bob", "view")
	rpt := f.rpt(bob, "permission", "Album 1")
	f.ask(bob, "rpt", rpt, "permission", "open").want(200, `"upgraded":true`)
	same(t, "entries", f.granted(bob, "rpt", rpt, "permission", "open"), []string{"open", "Album 1#view"})
	same(t, "another's entries", f.granted(carol, "rpt", rpt, "permission", "open"), []string{"open"})
	f.ask(bob, "rpt", rpt, "permission", "office").want(403)
	f.api("DELETE", grantsPath+"/"+grant, alice, "").want(204)
	f.ask(bob, "rpt", rpt, "permission", "open").want(200, `"upgraded":false`)
}

func TestClientAuthentication(t *testing.T) {
	const secret = "a+b c%"
	f := newFixture(t, func(s *setup) { s.ClientSecret = secret })
	for password, want := range map[string]int{secret: 200, url.QueryEscape(secret): 200, "a b c%": 401, "": 401} {
		r := httptest.NewRequest(http.MethodPost, f.Path()+tokenPath, strings.NewReader("grant_type=client_credentials"))
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded; charset=UTF-8")
		r.SetBasicAuth("photoz", password)
		w := httptest.NewRecorder()
		f.handler.ServeHTTP(w, r)
		same(t, "status for "+password, w.Code, want)
	}
	grant := []string{"grant_type", grantClientCredentials}
	f.post(tokenPath, "", append(grant, "client_id", "shop", "client_secret", secret)).want(401, "invalid_client")
	f.post(tokenPath, f.app, grant).want(401)

	public := f.replica(func(s *setup) { s.ClientSecret = "" })
	public.post(tokenPath, "", public.credentials(grant...)).want(401)
	public.get(resourcesPath, f.app).want(403) // a protection token ends with the secret that got it
}

func TestIntrospectionSeesARevocation(t *testing.T) {
	f := newFixture(t)
	grant := f.share(f.album("1", "alice"), "bob", "view")
	introspect := func(token, hint string) answer {
		return f.post(introspectionPath, "", f.credentials("token", token, "token_type_hint", hint)).want(200)
	}
	entries := func(token string) []string {
		return spell(read[wire.Authorization](introspect(token, hintRPT)).Permissions)
	}
	one := f.rpt(bob, "permission", "Album 1")
	two := f.rpt(bob, "rpt", one, "ticket", f.visit("GET", "/numbers/7", "", 401))
	same(t, "entries", entries(two), []string{"numbers", "Album 1#view"})
	introspect(one, "").want(200, `"active":true`, `"username":"bob"`)

	f.api("DELETE", grantsPath+"/"+grant, alice, "").want(204)
	same(t, "entries after the revocation", entries(two), []string{"numbers"})
	introspect(one, hintRPT).want(200, `{"active":false}`)
	introspect(one, "").want(200, `{"active":false}`)

	introspect(alice, "").want(200, `"active":true`, `"sub":"alice-id"`)
	introspect(f.app, "").want(200, `"active":true`, `"client_id":"photoz"`)
	introspect(f.visit("GET", "/open/1", "", 401), "").want(200, `{"active":false}`)
	f.post(introspectionPath, alice, []string{"token", two}).want(401)
}

func FuzzTokenEndpoint(f *testing.F) {
	for _, seed := range []string{
		"permission=Albums%23view,delete", "permission=%23view&scope=a+b", "permission=resource-type-any:album",
		"permission=/album/1&permission_resource_format=uri&permission_resource_matching_uri=true", "ticket=a.b.c&rpt=",
		"claim_token=eyJhIjpbImIiXX0&claim_token_format=" + wire.ClaimTokenJSON, "response_permissions_limit=-1", "%",
	} {
		f.Add(seed)
	}
	fixture := newFixture(f, func(s *setup) {
		s.model.Resources, s.model.Permissions = s.model.Resources[:1], s.model.Permissions[:1]
	})
	fixture.share(fixture.album("1", "alice"), "carol", "view")
	f.Fuzz(func(t *testing.T, form string) {
		form = "audience=photoz&grant_type=" + wire.GrantUMATicket + "&" + form
		if a := fixture.send("POST", tokenPath, bob, "application/x-www-form-urlencoded", form); a.Code/100 != 4 {
			t.Errorf("bob, who may do nothing, got %d %s", a.Code, a.Body)
		}
	})
}
