package uma

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/store/storetest"
	"github.com/pep-proxy/pep-proxy/pdp"
)

func always(s *setup) { s.Config.Tickets = TicketsAlways }

func TestSharingFromRequestToRevocation(t *testing.T) {
	f := newFixture(t)
	f.visit("GET", "/album/42", alice, 401)
	id := f.album("42", "alice")
	f.visit("GET", "/album/42", alice, 200)

	ticket := f.visit("GET", "/album/42", bob, 401)
	f.ask(bob, "ticket", ticket).want(403, "request_submitted")
	f.ask(bob, "ticket", ticket).want(403, "request_submitted")
	requests := read[[]grantForm](f.get(grantsPath+"?returnNames=true", alice).want(200))
	same(t, "requests", requests, []grantForm{{
		ID: requests[0].ID, Owner: "alice-id", OwnerName: "alice", Resource: id, ResourceName: "Album 42",
		Scope: "view", ScopeName: "view", Requester: "bob-id", RequesterName: "bob",
	}})
	f.visit("GET", "/album/42", bob, 401)

	requests[0].Granted = true
	f.api("PUT", grantsPath, alice, requests[0]).want(204)
	rpt := f.rpt(bob, "ticket", ticket)
	f.visit("GET", "/album/42", rpt, 200)
	f.visit("GET", "/album/42", bob, 200)
	f.visit("DELETE", "/album/42", rpt, 401)
	f.visit("GET", "/album/42", carol, 401)
	f.visit("GET", "/album/42", alice, 200)

	f.api("DELETE", grantsPath+"/"+requests[0].ID, alice, "").want(204)
	f.visit("GET", "/album/42", rpt, 401)
	f.visit("GET", "/album/42", bob, 401)
	f.api("DELETE", resourcesPath+"/"+id, f.app, "").want(204)
	f.visit("GET", "/album/42", alice, 401)
}

func TestAlwaysNeedsAnRPTForTheResourceAndScope(t *testing.T) {
	f := newFixture(t, always)
	id := f.album("1", "alice")
	f.album("2", "alice")
	rpt := f.rpt(alice, "ticket", f.visit("GET", "/album/1", alice, 401))
	f.visit("GET", "/album/1", rpt, 200)
	f.visit("DELETE", "/album/1", rpt, 401)
	both := f.rpt(alice, "ticket", f.visit("GET", "/album/2", rpt, 401), "rpt", rpt)
	f.visit("GET", "/album/1", both, 200)
	f.visit("GET", "/album/2", both, 200)

	providersRPT := userToken("alice", object{"authorization": object{"permissions": []object{{"rsid": id, "scopes": []string{"view"}}}}})
	f.visit("GET", "/album/1", providersRPT, 401)

	// Its name and URI do not make a new resource the one that the RPT is for.
	f.api("DELETE", resourcesPath+"/"+id, f.app, "").want(204)
	f.album("1", "alice")
	f.visit("GET", "/album/1", rpt, 401)
}

func TestPoliciesRunOnTheActualRequest(t *testing.T) {
	f := newFixture(t, always)
	f.client = netip.MustParseAddr("10.0.0.1")
	rpt := f.rpt(alice, "permission", "office")
	f.visit("GET", "/office/1", rpt, 200)
	f.client = netip.MustParseAddr("10.0.0.2")
	f.visit("GET", "/office/1", rpt, 401)

	rpt = f.rpt(alice, "ticket", f.visit("GET", "/numbers/7", "", 401))
	f.visit("GET", "/numbers/7", rpt, 200)
	f.visit("GET", "/numbers/8", rpt, 401)

	rpt = f.rpt(alice, "ticket", f.visit("GET", "/tenant/1", alice, 401, "X-Tenant", "acme"), "rpt", rpt)
	f.visit("GET", "/tenant/1", rpt, 200, "X-Tenant", "acme")
	f.visit("GET", "/tenant/1", rpt, 401)
	f.visit("GET", "/numbers/7", rpt, 200)

	f.visit("GET", "/issuer/1", f.rpt(alice, "permission", "issuer"), 200)
}

func TestPushedClaimsTakeNoReservedName(t *testing.T) {
	f := newFixture(t)
	claims := object{"level": []string{"gold"}, "tenant": []string{"acme"}, "path.n": []string{"7"}, "kc.client.network.ip_address": []string{"10.0.0.1"}}
	asked := []string{"permission", "pushed", "permission", "tenant", "permission", "numbers", "permission", "office"}
	same(t, "with a claim token", f.granted(alice, pushing(claims, asked...)...), []string{"pushed"})

	var requests []object
	for _, name := range []string{"pushed", "tenant", "numbers", "office"} {
		requests = append(requests, object{"resource_id": name, "claims": claims})
	}
	ticket := f.api("POST", permissionPath, alice, requests).want(201).field("ticket")
	same(t, "with a ticket", f.granted(alice, pushing(object{"level": []string{"tin"}}, "ticket", ticket)...), []string{"pushed"})

	rpt := f.rpt(alice, "ticket", ticket)
	same(t, "the entry", asJSON(payload(t, rpt)["authorization"]), `{"permissions":[{"claims":{"level":["gold"]},"rsid":"pushed","rsname":"pushed"}]}`)
	f.visit("GET", "/pushed/1", rpt, 200)
	f.visit("GET", "/pushed/1", alice, 401)
	f.visit("GET", "/tenant/1", rpt, 401)
	f.ask(bob, "rpt", rpt).want(403)
}

func TestATicketKeepsConfiguredClaimsToItselfAndItsCaller(t *testing.T) {
	f := newFixture(t, always)
	ticket := f.visit("GET", "/tenant/1", alice, 401, "X-Tenant", "acme")
	for _, token := range []string{ticket, f.rpt(alice, "ticket", ticket)} {
		if text := asJSON(payload(t, token)); strings.Contains(text, `"acme"`) {
			t.Errorf("a token shows a configured claim: %s", text)
		}
	}
	f.ask(bob, "ticket", ticket).want(403)
	if long := f.visit("GET", "/tenant/1", "", 401, "X-Tenant", strings.Repeat("x", 3000)); long == "" || len(long) > 2500 {
		t.Errorf("the ticket has %d bytes", len(long))
	}
}

func TestOnlyAUsersRPTOpensAPath(t *testing.T) {
	f := newFixture(t)
	shop := f.replica(func(s *setup) { s.ClientID = "shop" }) // with the same key file and secret
	rpt := f.rpt(alice, "permission", "open")
	parts := strings.Split(rpt, ".")
	for name, token := range map[string]string{
		"protection token":  f.app,
		"ticket":            f.visit("GET", "/open/1", "", 401),
		"the app's own RPT": f.rpt(f.app, "permission", "open"),
		"another app's RPT": shop.rpt(alice, "permission", "open"),
		"changed RPT":       parts[0] + "." + strings.Split(f.rpt(bob, "permission", "open"), ".")[1] + "." + parts[2],
		"unsigned RPT":      parts[0] + "." + parts[1] + ".",
	} {
		t.Log(name)
		f.visit("GET", "/home", token, 401)
		f.visit("GET", "/open/1", token, 401)
	}
	f.visit("GET", "/home", rpt, 200)

	f.ask(alice, "ticket", shop.visit("GET", "/open/1", "", 401)).want(403, "invalid_ticket")
	f.ask(alice, "ticket", f.app).want(403, "invalid_ticket")
	f.get(resourcesPath, shop.app).want(403, "invalid_bearer_token")
	f.get(resourcesPath, f.visit("GET", "/open/1", "", 401)).want(403, "invalid_bearer_token")
	f.get(resourcesPath, f.rpt(f.app, "permission", "open")).want(403, "invalid_bearer_token")
	shop.get(resourcesPath+"/"+f.album("1", "alice"), shop.app).want(404)
}

func TestTokensEnd(t *testing.T) {
	f := newFixture(t)
	soon := time.Now().Add(3 * time.Minute).Unix()
	short := userToken("alice", object{"exp": soon, "EXP": soon + 9999})
	rpt, ticket := f.rpt(short, "permission", "open"), f.visit("GET", "/open/1", "", 401)
	same(t, "exp", payload(t, rpt)["exp"], any(float64(soon)))
	same(t, "exp of an RPT from an RPT", payload(t, f.rpt(rpt, "permission", "open"))["exp"], any(float64(soon)))
	f.visit("GET", "/open/1", rpt, 200)

	f.pass(3 * time.Minute)
	f.visit("GET", "/open/1", rpt, 401)
	f.ask(short, "permission", "open").want(400, "invalid_grant")
	same(t, "with an expired RPT", f.granted(alice, "rpt", rpt, "permission", "issuer"), []string{"issuer"})
	f.pass(3 * time.Minute)
	f.ask(alice, "ticket", ticket).want(403, "Invalid permission ticket.")
	f.get(resourcesPath, f.app).want(403)
}

func TestAUsersResourceMakesNoRoute(t *testing.T) {
	f := newFixture(t)
	f.api("POST", resourcesPath, f.app, object{"name": "office", "owner": "alice", "type": "album", "uris": []string{"/office/1", "/nowhere"}}).want(201)
	f.visit("GET", "/office/1", alice, 401)
	f.visit("GET", "/nowhere", alice, 403)
}

func TestRefusalsStoreNothing(t *testing.T) {
	f := newFixture(t)
	f.album("1", "alice")
	for _, table := range []string{"pep_changes", "pep_uma_users", "pep_uma_grants"} {
		storetest.Exec(t, f.setup.dsn, fmt.Sprintf(`CREATE TRIGGER watch_%[1]s AFTER INSERT ON %[1]s BEGIN DELETE FROM pep_uma_resources; END`, table))
	}
	ticket := f.visit("GET", "/album/1", "", 401)
	f.visit("GET", "/album/1", bob, 401)
	f.ask("", "ticket", ticket).want(401)
	f.ask(bob, "ticket", ticket, "submit_request", "false").want(403, "not_authorized")
	f.replica().visit("GET", "/album/1", alice, 200) // any write would have taken the album with it
}

func TestAReplicaServesNoStaleGrants(t *testing.T) {
	a := newFixture(t)
	b := a.replica()
	grant := a.share(a.album("1", "alice"), "bob", "view")
	rpt := b.rpt(bob, "permission", "Album 1")
	a.visit("GET", "/album/1", rpt, 200)
	b.visit("GET", "/album/1", rpt, 200)
	a.api("DELETE", grantsPath+"/"+grant, alice, "").want(204)
	b.catchUp()
	b.visit("GET", "/album/1", rpt, 401)

	storetest.Exec(t, a.setup.dsn, `ALTER TABLE pep_changes RENAME TO away`)
	b.ask(alice, "permission", "Album 1").want(503, "temporarily_unavailable")
	b.visit("GET", "/album/1", alice, 503)
	b.visit("GET", "/home", alice, 200)
	if b.Ready() == nil {
		t.Error("ready without its store")
	}
	storetest.Exec(t, a.setup.dsn, `ALTER TABLE away RENAME TO pep_changes`)
	b.catchUp()
	b.visit("GET", "/album/1", alice, 200)
}

func TestThePolicyFileWinsANameButLeavesNoPathOpen(t *testing.T) {
	f := newFixture(t)
	f.api("POST", resourcesPath, f.app, object{"name": "Vault", "uris": []string{"/open/vault"}}).want(201)
	f.visit("GET", "/open/vault", alice, 401)
	next := f.replica(func(s *setup) {
		s.model = photos()
		s.model.Resources = append(s.model.Resources, pdp.Resource{Name: "Vault", URIs: []string{"/vault"}})
		s.model.Permissions = append(s.model.Permissions, pdp.Permission{Name: "Use vault", Resources: []string{"Vault"}, Policies: []string{"If open"}})
	})
	next.visit("GET", "/vault", alice, 200)
	next.visit("GET", "/open/vault", alice, 401)
}

type signedIn struct {
	enforcer.Login
	token string
}

func (l signedIn) Identify(ctx context.Context, _ enforcer.Request) (enforcer.Caller, error) {
	id, err := plainProvider{}.Verify(ctx, l.token)
	return enforcer.Caller{Identity: id, Token: l.token, Cookie: true}, err
}

func TestABrowserLoginIsSeenAndNeedsNoRPT(t *testing.T) {
	f := newFixture(t, always)
	var err error
	f.enforcer, err = enforcer.New(enforcer.Options{
		ResourceRoutes: true, Authority: f.Server, Ticketer: f.Server, Login: f.Seeing(signedIn{token: userToken("dave", nil)}),
	})
	must(t, err)
	f.visit("GET", "/album/1", "", 403)
	f.album("1", "dave")
	f.visit("GET", "/album/1", "", 200)
}
