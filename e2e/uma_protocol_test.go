//go:build e2e

package e2e

import (
	"encoding/base64"
	"os/exec"
	"strings"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// TestUMAProtocol holds Keycloak and the built-in server to the same expectations.
// The steps share a server, and each later one may find what the earlier left.
func TestUMAProtocol(t *testing.T) {
	t.Parallel()
	onUMAServers(t, func(t *testing.T, s umaServer) {
		for _, step := range []struct {
			name string
			test func(umaServer)
		}{
			{"discovery", umaDiscovery},
			{"grants", umaGrants},
			{"refusals", umaRefusals},
			{"tickets and claims", umaTicketsAndClaims},
			{"RPTs", umaRPTs},
			{"resources", umaResourceSet},
			{"resource queries", umaResourceQueries},
			{"sharing", umaSharing},
			{"records", umaRecordRules},
			{"policies", umaOwnersPolicies},
			{"stricter here", umaStricterHere},
			{"python-keycloak", umaPython},
		} {
			t.Run(step.name, func(t *testing.T) {
				s.t = t
				step.test(s)
			})
		}
	})
}

func umaDiscovery(s umaServer) {
	s.get("/.well-known/uma2-configuration", "").want(200).has(umaObject{
		"issuer": s.url, "token_endpoint": s.url + umaTokenPath, "introspection_endpoint": s.url + umaTokenPath + "/introspect",
		"jwks_uri": s.url + "/protocol/openid-connect/certs", "resource_registration_endpoint": s.url + umaResources,
		"permission_endpoint": s.url + umaTickets, "policy_endpoint": s.url + umaPolicies,
	})
	s.claims(s.app).has(umaObject{"azp": "photoz", "preferred_username": "service-account-photoz"})
	s.post(umaTokenPath, "", "grant_type", "client_credentials", "client_id", "photoz", "client_secret", "wrong").want(401, "unauthorized_client")
	s.post(umaTokenPath, "", "grant_type", "client_credentials", "client_id", "shop", "client_secret", "secret").want(401, "invalid_client")
	s.post(umaTokenPath, "", umaClient("grant_type", "magic")...).want(400, "unsupported_grant_type")
	s.post(umaTokenPath, "", umaClient()...).want(400, "invalid_request")
}

func umaGrants(s umaServer) {
	s.grants("Lobby; Reports#read", s.alice)
	s.grants("Lobby; Reports#read,sign", s.bob)
	s.grants("Reports#read", s.alice, "permission", "Reports")
	s.grants("Reports#sign", s.bob, "permission", "Reports#sign,nonsense")
	s.grants("Reports#read,sign", s.bob, "permission", "Reports#sign", "permission", "Reports#read")
	s.grants("Reports#read,sign", s.bob, "permission", "Reports#sign", "scope", "read")
	s.grants("Reports#sign", s.bob, "permission", "#sign")
	s.grants("Reports#read", s.alice, "permission", "resource-type:report")
	s.grants("Lobby", s.alice, "permission", "Lobby", "permission", "Lounge", "permission", "Missing")
	s.grants("Lobby", s.alice, "permission", "Lobby", "permission", "Reports", "response_permissions_limit", "1")
	s.grants("#read", s.alice, "permission", "Reports", "response_include_resource_name", "false")
	s.grants("Lobby", s.alice, "permission", "/LOBBY", "permission_resource_format", "uri")
	s.grants("Reports#read", s.alice, "permission", "/reports/2026#read", "permission_resource_format", "uri", "permission_resource_matching_uri", "true")
	s.grants("Reports#sign", "", umaClient("subject_token", s.bob, "permission", "Reports#sign")...)
	s.ask(s.alice, "permission", "Reports#read,sign", "response_mode", "decision").want(200).has(umaObject{"result": true})
}

func umaRefusals(s umaServer) {
	s.ask(s.dave).want(403, "access_denied", "not_authorized")
	s.ask(s.alice, "permission", "Reports#sign", "response_mode", "decision").want(403, "access_denied", "not_authorized")
	s.ask("", umaClient("permission", "Missing")...).want(403, "access_denied")
	s.ask(s.alice+"x", "permission", "Lobby").want(400, "invalid_grant", "Invalid bearer token")
	s.ask("", "permission", "Lobby").want(401, "invalid_client")
	s.ask("", umaClient("subject_token", "x")...).want(400, "unauthorized_client", "Invalid identity")
	s.ask(s.alice, "permission", "Missing").want(400, "invalid_resource", "Resource with id [Missing] does not exist.")
	s.ask(s.alice, "permission", "Reports#view").want(400, "invalid_resource")
	s.ask(s.alice, "permission", "Reports#fly").want(400, "invalid_scope", "One of the given scopes [fly] is invalid")
	s.ask(s.alice, "permission", "/reports/1", "permission_resource_format", "uri").want(400, "invalid_resource", "Resource with uri [/reports/1] does not exist.")
	s.ask(s.alice, "permission", "Lobby", "response_mode", "odd").want(400, "invalid_request", "Invalid response_mode")
	s.ask(s.alice, "ticket", "x").want(403, "invalid_ticket", "Ticket verification failed")
	s.ask(s.alice, "permission", "Lobby", "rpt", "x").want(403, "invalid_rpt", "RPT signature is invalid")
	s.ask(s.alice, "claim_token", "e30", "claim_token_format", "saml").want(400, "invalid_request", "Claim token format [saml] not supported")
	s.ask(s.alice, "claim_token", "bm8", "claim_token_format", wire.ClaimTokenJSON).want(400, "invalid_request", "Invalid claims")
	s.post(umaTokenPath, s.alice, "grant_type", wire.GrantUMATicket).want(400, "invalid_request", "You must provide the issuedFor")
	s.post(umaTokenPath, s.alice, "grant_type", wire.GrantUMATicket, "audience", "shop").want(400, "invalid_request", "Unknown resource server id: [shop]")

	s.ask(s.alice, "permission", "Lounge", "permission_resource_format", "name").want(umaDiffers(s, 200, 400))
	s.ask(s.alice, "permission", "#").want(umaDiffers(s, 500, 400))
}

func umaTicketsAndClaims(s umaServer) {
	level := func(value string, more ...string) []string {
		claims := base64.RawURLEncoding.EncodeToString([]byte(`{"level":["` + value + `"],"kc.realm.name":["x"]}`))
		return append(more, "claim_token_format", wire.ClaimTokenJSON, "claim_token", claims)
	}
	entries := umaRead[[]wire.Entry](s.ask(s.alice, level("gold", "permission", "Lounge", "response_mode", "permissions")...).want(200))
	umaSame(s.t, "the entry's claims", entries[0].Claims, map[string][]string{"level": {"gold"}})
	s.ask(s.alice, level("tin", "permission", "Lounge")...).want(403)

	gold := s.call("POST", umaTickets, s.app, []umaObject{{"resource_id": "Lounge", "claims": umaObject{"level": []string{"gold"}}}}).want(201).text("ticket")
	s.grants("Lounge", s.alice, level("tin", "ticket", gold)...)

	ticket := s.ticket("Reports", "sign")
	s.grants("Reports#sign", s.bob, "ticket", ticket, "permission", "Lobby")
	s.grants("Reports#sign", s.bob, "ticket", s.ticket("", "sign"))
	s.grants("Reports#read,sign", s.bob, "ticket", s.ticket("Reports"))
	s.grants("Reports#read,sign", s.bob, "ticket", ticket, "scope", "read")
	s.ask(s.alice, "ticket", ticket).want(403, "access_denied", "request_submitted")
	s.ask(s.alice, "ticket", ticket, "submit_request", "false").want(403, "access_denied", "not_authorized")
	s.ask(ticket, "permission", "Lobby").want(400, "invalid_grant")

	s.call("POST", umaTickets, s.app, []umaObject{}).want(400, "invalid_permission_request")
	s.call("POST", umaTickets, s.app, umaObject{"resource_id": "Lobby"}).want(400)
	s.call("POST", umaTickets, s.app, []umaObject{{"resource_id": "Missing"}}).want(400, "invalid_resource_id")
	s.call("POST", umaTickets, s.app, []umaObject{{"resource_id": "Reports", "resource_scopes": []string{"view"}}}).want(400, "invalid_scope")
	s.call("POST", umaTickets, "", []umaObject{{"resource_id": "Lobby"}}).want(403, "invalid_bearer_token")
}

func umaRPTs(s umaServer) {
	first := s.ask(s.bob, "permission", "Reports#read").want(200).has(umaObject{"token_type": "Bearer", "upgraded": false})
	umaSame(s.t, "a refresh token", strings.Contains(first.Body, `"refresh_token"`), umaDiffers(s, true, false))
	rpt := s.ask(s.bob, "permission", "Lobby", "rpt", first.text("access_token")).want(200).has(umaObject{"upgraded": true}).text("access_token")
	s.ask(s.bob, "permission", "Lounge", "rpt", rpt).want(403, "access_denied")
	s.grants("Reports#sign", rpt, "permission", "Reports#sign")

	keys := oidc.NewRemoteKeySet(s.t.Context(), s.url+"/protocol/openid-connect/certs")
	verified, err := oidc.NewVerifier(s.url, keys, &oidc.Config{ClientID: parts.Client}).Verify(s.t.Context(), rpt)
	if err != nil {
		s.t.Fatal(err)
	}
	var claims struct{ Authorization wire.Authorization }
	umaSame(s.t, "error", verified.Claims(&claims), nil)
	umaSame(s.t, "entries", umaSpell(claims.Authorization.Permissions), "Lobby; Reports#read")
	s.claims(rpt).has(umaObject{"sub": s.subject(s.bob), "azp": "photoz", "aud": "photoz", "typ": "Bearer", "preferred_username": "bob"})

	const introspect = umaTokenPath + "/introspect"
	answer := s.introspect(rpt).has(umaObject{"active": true, "sub": nil, "aud": "photoz"})
	umaSame(s.t, "introspected entries", umaSpell(umaRead[wire.Authorization](answer).Permissions), "Lobby; Reports#read")
	s.post(introspect, "", umaClient("token", rpt)...).want(200).has(umaObject{"active": true, "username": "bob", "client_id": "photoz", "authorization": nil})
	s.introspect("x").has(umaObject{"active": false})
	s.post(introspect, "", umaClient()...).want(400, "invalid_request")
	s.post(introspect, "", umaClient("token", rpt, "token_type_hint", "odd")...).want(400, "invalid_request")
	s.post(introspect, "", "token", rpt).want(401)
}

func (s umaServer) introspect(rpt string) umaAnswer {
	s.t.Helper()
	return s.post(umaTokenPath+"/introspect", "", umaClient("token", rpt, "token_type_hint", "requesting_party_token")...).want(200)
}

func umaPython(s umaServer) {
	server, realm, _ := strings.Cut(s.url, "realms/")
	output := parts.Output(s.t, exec.Command(parts.Tool(s.t, "python"), "testdata/uma_client.py", server, realm, s.alice, s.bob, s.dave))
	umaSame(s.t, "output", strings.TrimSpace(output), strings.Join([]string{
		"registered Python album True", "updated Summer", "bob before sharing: False", "policies ['For bob']",
		"RPT [('Python album', ['view'])]", "introspected True", "bob: True", "dave: False", "bob after revoking: False", "left []",
	}, "\n"))
}
