//go:build e2e

package e2e

import (
	"fmt"
	"maps"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

func umaWith(body, changes umaObject) umaObject {
	body = maps.Clone(body)
	maps.Copy(body, changes)
	return body
}

func umaResourceSet(s umaServer) {
	body := umaWith(umaAlbum("1"), umaObject{"displayName": "Summer", "icon_uri": "/1.png", "attributes": umaObject{"tag": []string{"sea"}}})
	created := s.call("POST", umaResources, s.alice, body).want(201).has(umaObject{"owner": umaObject{"id": s.subject(s.alice), "name": "alice"}})
	path := umaResources + "/" + created.text("_id")
	read := s.get(path, s.app).want(200).has(umaObject{
		"name": "Album 1", "displayName": "Summer", "type": "album", "icon_uri": "/1.png", "uris": []string{"/album/1"},
		"ownerManagedAccess": true, "owner": umaObject{"id": s.subject(s.alice)}, "attributes": umaObject{"tag": []string{"sea"}},
	})
	resource := umaRead[wire.Resource](read)
	umaSame(s.t, "scopes", resource.ScopeNames(), []string{"delete", "view"})

	s.call("POST", umaResources, s.alice, body).want(409, "invalid_request")
	s.call("POST", umaResources, s.app, umaObject{"name": "x", "colour": "red"}).want(400)
	s.call("PUT", path, s.app, umaObject{"name": "Renamed", "uri": "/album/one", "owner": "bob"}).want(204)
	s.get(path, s.alice).want(200).has(umaObject{
		"name": "Renamed", "displayName": nil, "type": nil, "uris": []string{"/album/one"}, "ownerManagedAccess": false,
		"owner": umaObject{"id": s.subject(s.alice)}, "attributes": umaObject{"tag": []string{"sea"}},
	})
	for _, method := range []string{"GET", "DELETE"} {
		s.call(method, path, s.bob, nil).want(403, "forbidden")
	}
	s.call("PUT", path, s.bob, body).want(403, "forbidden")
	s.get(path, s.dave).want(403, "invalid_scope")
	s.get(path, "").want(403, "invalid_bearer_token")
	s.call("DELETE", path, s.app, nil).want(204)
	s.get(path, s.app).want(404)
	s.call("PUT", path, s.app, body).want(404)
	s.call("DELETE", path, s.app, nil).want(404)

	owned := umaRead[wire.Resource](s.call("POST", umaResources, s.app, umaObject{"name": "For alice", "owner": "alice"}).want(201))
	umaSame(s.t, "the owner", owned.Owner.Name, umaDiffers(s, "photoz", "alice"))
	lounge := umaRead[[]string](s.get(umaResources+"?name=Lounge", s.app))[0]
	s.call("PUT", umaResources+"/"+lounge, s.app, umaObject{"name": "Lounge"}).want(umaDiffers(s, 204, 403))
}

func umaResourceQueries(s umaServer) {
	id := s.album(s.alice, "2")
	s.album(s.bob, "20")
	names := func(query, token string) string {
		var found []string
		for _, r := range umaRead[[]wire.Resource](s.get(umaResources+"?deep=true&"+query, token).want(200)) {
			found = append(found, r.Name)
		}
		return strings.Join(found, "; ")
	}
	for query, want := range map[string]string{
		"name=ALBUM": "Album 2; Album 20; Albums", "name=album&first=1&max=1": "Album 20", "name=album+2&exactName=true": "Album 2",
		"_id=" + id: "Album 2", "owner=bob": "Album 20", "type=alb&owner=" + s.subject(s.alice): "Album 2", "type=album&owner=photoz": "Albums",
		"scope=SIG&max=-1": "Reports", "uri=/ALBUM/2": "Album 2", "uri=/album/3": "", "uri=/album/3&matchingUri=true": "Albums",
	} {
		umaSame(s.t, query, names(query, s.app), want)
	}
	umaSame(s.t, "bob's", names("", s.bob), "Album 20")
	umaSame(s.t, "ids", umaRead[[]string](s.get(umaResources+"?uri=/album/2", s.app)), []string{id})
}

func umaSharing(s umaServer) {
	id := s.album(s.alice, "3")
	ticket := s.ticket(id, "view")
	s.ask(s.alice, "permission", id).want(403) // owning grants nothing by itself
	s.ask(s.bob, "ticket", ticket).want(403, "access_denied", "request_submitted")
	s.ask(s.bob, "ticket", ticket).want(403, "access_denied", "request_submitted")
	records := umaRead[[]umaObject](s.get(umaRecords+"?returnNames=true&resourceId="+id, s.alice).want(200))
	if len(records) != 1 {
		s.t.Fatalf("got %v, want one request", records)
	}
	request := records[0]
	umaSame(s.t, "the request", request, umaObject{
		"id": request["id"], "scope": request["scope"], "resource": id, "owner": s.subject(s.alice), "requester": s.subject(s.bob), "granted": false,
		"resourceName": "Album 3", "scopeName": "view", "ownerName": "alice", "requesterName": "bob",
	})

	granted := umaWith(request, umaObject{"granted": true})
	s.call("PUT", umaRecords, s.bob, granted).want(403, "not_authorised")
	s.call("PUT", umaRecords, s.alice, granted).want(204)
	s.grants("Album 3#view", s.bob, "ticket", ticket)
	s.grants("Album 3#view", s.bob, "permission", id)
	s.grants("Album 3#view", s.bob, "permission", "Album 3")
	s.grants("Album 3#view; Lobby; Reports#read,sign", s.bob)
	s.grants("Album 3#view", s.alice, "permission", id)
	s.ask(s.bob, "permission", id+"#delete").want(403)
	s.ask(s.bob, "permission", "Album 3#delete").want(umaDiffers(s, 200, 400))
	s.ask(s.carol, "permission", id).want(403)

	rpt := s.ask(s.bob, "ticket", ticket).want(200).text("access_token")
	s.call("PUT", umaRecords, s.alice, request).want(204)
	umaSame(s.t, "records", s.get(umaRecords+"/count?resourceId="+id, s.app).want(200).Body, "0")
	s.ask(s.bob, "permission", id).want(403)
	s.introspect(rpt).has(umaObject{"active": umaDiffers(s, true, false)})
}

func umaRecordRules(s umaServer) {
	id := s.album(s.alice, "4")
	body := umaObject{"resource": id, "requesterName": "bob", "scopeName": "view", "granted": true}
	s.call("POST", umaRecords, s.bob, body).want(403, "not_authorised")
	path := umaRecords + "/" + s.call("POST", umaRecords, s.alice, body).want(200).has(umaObject{"requester": s.subject(s.bob), "granted": true}).text("id")
	s.call("POST", umaRecords, s.app, umaObject{"resource": id, "requester": s.subject(s.carol), "scopeName": "delete"}).want(200)
	closed := s.call("POST", umaResources, s.alice, umaWith(umaAlbum("5"), umaObject{"ownerManagedAccess": false})).want(201).text("_id")
	for _, bad := range []struct {
		change umaObject
		code   string
	}{
		{nil, "invalid_permission"},
		{umaObject{"id": "x"}, "invalid_permission"},
		{umaObject{"requesterName": "nobody"}, "invalid_permission"},
		{umaObject{"resource": closed}, "invalid_permission"},
		{umaObject{"resource": "missing"}, "invalid_resource_id"},
		{umaObject{"scopeName": "sign"}, "invalid_resource_id"},
		{umaObject{"scopeName": "fly"}, "invalid_scope"},
	} {
		s.call("POST", umaRecords, s.app, umaWith(body, bad.change)).want(400, bad.code)
	}
	count := func(query, token string) int {
		return len(umaRead[[]umaObject](s.get(umaRecords+"?resourceId="+id+"&"+query, token).want(200)))
	}
	for query, want := range map[string]int{"": 2, "granted=true": 1, "requester=carol": 1, "scopeId=view": 1, "owner=bob": 0, "first=1&max=5": 1} {
		umaSame(s.t, query, count(query, s.app), want)
	}
	umaSame(s.t, "what bob sees", count("", s.bob), 1)
	s.get(umaRecords, s.dave).want(umaDiffers(s, 403, 200))
	s.call("DELETE", path, s.carol, nil).want(403, "not_authorised")
	s.call("DELETE", path, s.bob, nil).want(204)
	s.call("DELETE", path, s.alice, nil).want(400, "invalid_request", "invalid_ticket")
}

func umaOwnersPolicies(s umaServer) {
	id := s.album(s.alice, "6")
	body := umaObject{"name": "Staff", "description": "At work", "scopes": []string{"view"}, "groups": []string{"/staff"}}
	s.call("POST", umaPolicies+"/"+id, s.bob, body).want(400, "invalid_request")
	s.call("POST", umaPolicies+"/"+id, s.app, body).want(400, "invalid_request")
	s.call("POST", umaPolicies+"/"+id, s.alice, umaWith(body, umaObject{"scopes": []string{"sign"}})).want(400, "invalid_request")
	s.call("POST", umaPolicies+"/"+id, s.alice, umaWith(body, umaObject{"users": []string{"nobody"}})).want(umaDiffers(s, 500, 400))
	shown := umaWith(body, umaObject{"type": "uma", "owner": s.subject(s.alice), "logic": "POSITIVE", "decisionStrategy": "UNANIMOUS"})
	created := s.call("POST", umaPolicies+"/"+id, s.alice, body).want(200).has(shown)
	path := umaPolicies + "/" + created.text("id")
	s.call("POST", umaPolicies+"/"+id, s.alice, body).want(409)
	s.get(path, s.alice).want(200).has(shown)
	s.get(path, s.bob).want(400, "invalid_request")
	s.grants("Album 6#view", s.carol, "permission", id)
	s.ask(s.bob, "permission", id).want(403)

	both := umaWith(umaRead[umaObject](created), umaObject{"users": []string{"bob"}})
	s.call("PUT", path, s.alice, both).want(201)
	s.get(path, s.alice).want(200).has(umaObject{"users": []string{"bob"}})
	s.ask(s.carol, "permission", id).want(403)
	s.call("PUT", path, s.alice, umaWith(both, umaObject{"groups": nil, "roles": []string{"finance"}, "clients": []string{"photoz"}})).want(201)
	s.grants("Album 6#view", s.bob, "permission", id)

	for query, want := range map[string]int{"": 1, "name=sta": 1, "resource=" + id: 1, "scope=view": 1, "scope=delete": 0} {
		umaSame(s.t, query, len(umaRead[[]umaObject](s.get(umaPolicies+"?"+query, s.alice).want(200))), want)
	}
	umaSame(s.t, "bob's", s.get(umaPolicies, s.bob).want(200).Body, "[]")
	s.get(umaPolicies+"?resource=missing", s.alice).want(204)
	s.call("DELETE", path, s.bob, nil).want(400, "invalid_request")
	s.call("DELETE", path, s.alice, nil).want(204)
	s.get(path, s.alice).want(404)
	s.ask(s.bob, "permission", id).want(403)
}

func umaStricterHere(s umaServer) {
	s.call("POST", umaResources, s.app, umaObject{"name": "Faulty", "uris": []string{"/a/b*"}}).want(400, "invalid_request")
	s.call("POST", umaResources, s.bob, umaObject{"name": "Wide", "uris": []string{"/wide/*"}}).want(umaDiffers(s, 201, 400))
	s.call("POST", umaResources, s.bob, umaObject{"name": "Chosen", "_id": "id-" + s.subject(s.bob)[:8]}).want(umaDiffers(s, 201, 403))
	id := s.album(s.alice, "7")
	s.call("POST", umaResources, s.bob, umaAlbum("7")).want(umaDiffers(s, 201, 409))

	body := umaObject{"name": "Not bob", "scopes": []string{"view"}, "users": []string{"bob"}}
	policy := umaRead[umaObject](s.call("POST", umaPolicies+"/"+id, s.alice, body).want(200))
	path := fmt.Sprint(umaPolicies, "/", policy["id"])
	s.call("PUT", path, s.alice, umaWith(policy, umaObject{"logic": "NEGATIVE"})).want(umaDiffers(s, 201, 400))
	s.grants("Album 7#view", s.bob, "permission", id)
	s.call("PUT", path, s.alice, umaWith(policy, umaObject{"scopes": nil})).want(201)
	s.grants("Album 7#view", s.bob, "permission", id)
	s.call("POST", umaPolicies+"/"+s.album(s.bob, "8"), s.bob, body).want(umaDiffers(s, 409, 200))

	inherits := s.call("POST", umaResources, s.alice, umaWith(umaAlbum("9"), umaObject{"resource_scopes": []string{"view"}})).want(201).text("_id")
	s.ask(s.bob, "ticket", s.ticket(inherits, "delete")).want(403, "access_denied", "request_submitted")
	umaSame(s.t, "requests", s.get(umaRecords+"/count?resourceId="+inherits, s.app).Body, umaDiffers(s, "1", "0"))
}
