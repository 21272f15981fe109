package uma

import (
	"fmt"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

func TestOnlyThePartiesSeeAndChangeAGrant(t *testing.T) {
	f := newFixture(t)
	id := f.album("1", "alice")
	f.ask(bob, "ticket", f.visit("GET", "/album/1", bob, 401)).want(403)
	request := read[[]grantForm](f.get(grantsPath, bob).want(200))[0]
	request.Granted = true
	for _, other := range []string{bob, carol} {
		f.api("PUT", grantsPath, other, request).want(403, "not_authorised")
		f.api("POST", grantsPath, other, object{"resource": id, "requester": "carol-id", "scope": "view", "granted": true}).want(403, "not_authorised")
	}
	f.api("DELETE", grantsPath+"/"+request.ID, carol, "").want(403)
	for _, query := range []string{"", "resourceId=" + id, "owner=alice", "requester=bob"} {
		same(t, "what carol sees with "+query, f.get(grantsPath+"?"+query, carol).want(200).Body.String(), "[]")
		same(t, "what carol counts with "+query, f.get(grantsPath+"/count?"+query, carol).want(200).Body.String(), "0")
	}

	// Only the id and the state count in an update.
	request.Requester, request.Scope = "carol-id", "delete"
	f.api("PUT", grantsPath, alice, request).want(204)
	f.visit("GET", "/album/1", bob, 200)
	f.visit("DELETE", "/album/1", carol, 401)
	f.api("DELETE", grantsPath+"/"+request.ID, bob, "").want(204)
	f.api("DELETE", grantsPath+"/"+request.ID, bob, "").want(400, "invalid_ticket")
}

func TestQueryingGrants(t *testing.T) {
	f := newFixture(t)
	one, two := f.album("1", "alice"), f.album("2", "bob")
	f.share(one, "bob", "view")
	f.share(one, "carol", "delete")
	f.api("POST", grantsPath, bob, object{"resource": two, "requesterName": "carol", "scopeName": "view"}).want(200)
	for query, want := range map[string]int{
		"": 3, "resourceId=" + one: 2, "owner=bob": 1, "requester=carol-id": 2, "requester=carol&granted=false": 1,
		"scopeId=view&granted=true": 1, "owner=alice&requester=bob": 1, "owner=nobody": 0, "resourceId=none": 0,
	} {
		same(t, "count of "+query, read[int](f.get(grantsPath+"/count?"+query, f.app).want(200)), want)
	}
	same(t, "bob's count", read[int](f.get(grantsPath+"/count", bob)), 2)
	same(t, "the last page", read[[]grantForm](f.get(grantsPath+"?first=2&max=5", f.app))[0].Resource, two)
}

func TestAnInheritedScopeIsNotTheOwnersToShare(t *testing.T) {
	f := newFixture(t)
	id := f.album("1", "alice")
	f.api("POST", grantsPath, alice, object{"resource": id, "requester": "bob-id", "scope": "moderate", "granted": true}).want(400, "invalid_resource_id")
	f.api("POST", grantsPath, alice, object{"resource": id, "requester": "bob-id", "granted": true}).want(400, "should have scope")
	f.api("POST", policiesPath+"/"+id, alice, object{"name": "p", "users": []string{"bob"}, "scopes": []string{"moderate"}}).want(400, "not valid")
	f.ask(bob, "ticket", f.visit("PATCH", "/album/1", bob, 401)).want(403)
	same(t, "requests", read[int](f.get(grantsPath+"/count", f.app)), 0)

	bare := f.api("POST", resourcesPath, f.app, with(albumBody("2", "alice"), object{"resource_scopes": nil})).want(201).field("_id")
	f.share(bare, "bob", "")
	f.visit("PATCH", "/album/2", bob, 401)
	f.ask(bob, "permission", bare).want(403)
}

func TestSharingAResourceWithoutScopes(t *testing.T) {
	f := newFixture(t)
	id := f.api("POST", resourcesPath, f.app, object{"name": "Note", "owner": "alice", "ownerManagedAccess": true}).want(201).field("_id")
	ticket := f.api("POST", permissionPath, f.app, []object{{"resource_id": id}}).want(201).field("ticket")
	f.ask(bob, "ticket", ticket).want(403)
	request := read[[]grantForm](f.get(grantsPath, alice))[0]
	f.api("PUT", grantsPath, alice, object{"id": request.ID, "granted": true}).want(204)
	same(t, "entries", f.granted(bob, "ticket", ticket), []string{"Note"})
	f.api("PUT", grantsPath, alice, object{"id": request.ID, "granted": false}).want(204)
	same(t, "records", read[int](f.get(grantsPath+"/count", f.app)), 0)
}

func TestSharingHasLimits(t *testing.T) {
	f := newFixture(t)
	full := &store.Resource{ID: "full", Owner: "alice-id", Name: "Full", Scopes: []string{"view"}, OwnerManagedAccess: true}
	for i := range maxPendingPerResource + maxGrantsPerResource {
		g := store.Grant{ID: fmt.Sprint(i), Requester: fmt.Sprint(i), Scope: "view", Granted: i >= maxPendingPerResource}
		if i < maxPendingPerRequester {
			g.Requester, g.Scope = "bob-id", fmt.Sprint(i)
		}
		full.Grants = append(full.Grants, g)
	}
	for i := range maxPoliciesPerResource {
		full.Policies = append(full.Policies, store.Policy{ID: fmt.Sprint("p", i), Name: fmt.Sprint(i), Scopes: full.Scopes, Roles: []string{"none"}})
	}
	must(t, f.db.CreateResource(t.Context(), full))
	f.album("1", "alice")

	ticket := f.api("POST", permissionPath, f.app, []object{{"resource_id": "full"}}).want(201).field("ticket")
	f.ask(carol, "ticket", ticket).want(429, "1000 pending")
	f.api("PUT", grantsPath, alice, object{"id": "0", "granted": true}).want(429, "1000 grants")
	f.api("POST", policiesPath+"/full", alice, object{"name": "One more", "users": []string{"bob"}}).want(429, "100 policies")
	ticket = f.visit("GET", "/album/1", bob, 401)
	f.ask(bob, "ticket", ticket).want(429, "100 pending")
	f.api("DELETE", grantsPath+"/0", bob, "").want(204)
	f.ask(bob, "ticket", ticket).want(403, "request_submitted")
}
