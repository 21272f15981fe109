package uma

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

func with(body, changes object) object {
	body = maps.Clone(body)
	maps.Copy(body, changes)
	return body
}

func TestUpdatingAResource(t *testing.T) {
	f := newFixture(t)
	path := resourcesPath + "/" + f.api("POST", resourcesPath+"/", f.app,
		with(albumBody("1", "alice"), object{"attributes": object{"tag": "sea"}})).want(201, `"owner":{"id":"alice-id","name":"alice"}`).field("_id")
	f.api("PUT", path, f.app, f.get(path, f.app).want(200).Body.String()).want(204)
	f.api("PUT", path, f.app, albumBody("2", "bob")).want(204)
	f.get(path, f.app).want(200, `"name":"Album 2"`, `"owner":{"id":"alice-id"}`, `"attributes":{"tag":["sea"]}`)
	f.visit("GET", "/album/1", alice, 401)
	f.visit("GET", "/album/2", alice, 200)
}

func TestSharingEndsWithItsScope(t *testing.T) {
	f := newFixture(t)
	id := f.album("1", "alice")
	f.share(id, "bob", "view")
	f.api("POST", policiesPath+"/"+id, alice, object{"name": "Carol", "users": []string{"carol"}, "scopes": []string{"view"}}).want(200)
	f.api("PUT", resourcesPath+"/"+id, f.app, with(albumBody("1", "alice"), object{"ownerManagedAccess": false})).want(204)
	f.visit("GET", "/album/1", bob, 401)
	f.api("PUT", resourcesPath+"/"+id, f.app, with(albumBody("1", "alice"), object{"resource_scopes": []string{}})).want(204)
	f.api("PUT", resourcesPath+"/"+id, f.app, albumBody("1", "alice")).want(204)
	f.visit("GET", "/album/1", bob, 401)
	f.visit("GET", "/album/1", carol, 401)
}

func TestBadResources(t *testing.T) {
	f := newFixture(t, func(s *setup) { s.Config.MaxResources = 2 })
	id := f.album("1", "alice")
	for body, want := range map[string]struct {
		status int
		text   string
	}{
		``:                                            {400, "Invalid JSON"},
		`null`:                                        {400, "name must not be blank"},
		`[]`:                                          {400, "the body cannot be a JSON array"},
		`{"name":"a"} {}`:                             {400, "more after its end"},
		`{"name":"a","onwer":"alice"}`:                {400, "onwer"},
		`{"name":"a","uris":"/a"}`:                    {400, "uris cannot be a JSON string"},
		`{"name":"a\u0000"}`:                          {400, "control characters"},
		"{\"name\":\"\xff\"}":                         {400, "UTF-8"},
		`{"name":"a","scopes":[""]}`:                  {400, "scopes must not be blank"},
		`{"name":"a","uris":["/a/*/b"]}`:              {400, "only in the last segment"},
		`{"name":"a","owner":"bob","uri":"/*"}`:       {400, "makes no route"},
		`{"name":"a","owner":"nobody"}`:               {400, "[nobody] does not identify a user"},
		`{"name":"a","owner":""}`:                     {400, "owner is empty"},
		`{"name":"a","_id":"a/b"}`:                    {400, "_id"},
		`{"name":"a","_id":"open"}`:                   {409, "id [open]"},
		`{"name":"a","_id":"` + id + `"}`:             {409, "already exists"},
		`{"name":"Albums"}`:                           {409, "name [Albums]"},
		`{"name":"Album 1","owner":"alice"}`:          {409, "name [Album 1]"},
		`{"name":"` + strings.Repeat("a", 256) + `"}`: {400, "at most 255 bytes"},
		`{"name":"` + strings.Repeat("a", maxBodyBytes) + `"}`: {413, "larger than"},
	} {
		t.Logf("%.80s", body)
		f.api("POST", resourcesPath, f.app, body).want(want.status, want.text)
	}
	f.album("2", "alice")
	f.api("POST", resourcesPath, f.app, albumBody("3", "alice")).want(429, "limit of 2")
}

func TestThePolicyFileIsReadOnly(t *testing.T) {
	f := newFixture(t)
	f.get(resourcesPath+"/Albums", f.app).want(200, "/album/*")
	f.api("PUT", resourcesPath+"/Albums", f.app, object{"name": "Mine"}).want(403, "policy file")
	f.api("DELETE", resourcesPath+"/Albums", f.app, "").want(403, "policy file")
	f.api("POST", grantsPath, f.app, object{"resource": "Albums", "requester": "bob-id", "scope": "view"}).want(403, "policy file")
	f.api("POST", policiesPath+"/Albums", f.app, object{"name": "Bob", "users": []string{"bob"}}).want(403, "policy file")
}

func TestUsersManageOnlyTheirOwnResources(t *testing.T) {
	f := newFixture(t)
	alices := resourcesPath + "/" + f.album("1", "alice")
	f.get(resourcesPath, "").want(403, "invalid_bearer_token")
	f.get(resourcesPath, bob).want(403, "invalid_scope")
	f.get(resourcesPath, userToken("bob", with(registrar, object{"azp": "shop"}))).want(403, "invalid_clientId")
	f.get(resourcesPath, userToken("bob", with(registrar, object{"sub": ""}))).want(403, "sub claim")

	bob := userToken("bob", registrar)
	for _, method := range []string{"GET", "PUT", "DELETE"} {
		f.api(method, alices, bob, albumBody("1", "bob")).want(403, "forbidden")
	}
	f.api("POST", resourcesPath, bob, albumBody("2", "alice")).want(403)
	f.api("POST", resourcesPath, bob, albumBody("2", "photoz")).want(403)
	f.api("POST", resourcesPath, bob, object{"name": "a", "_id": "chosen"}).want(403)
	f.api("POST", resourcesPath, bob, with(albumBody("2", "bob"), object{"uri": "/Album/%31/"})).want(409, "Another owner")
	id := f.api("POST", resourcesPath, bob, albumBody("2", "bob")).want(201).field("_id")
	f.api("PUT", resourcesPath+"/"+id, bob, albumBody("1", "bob")).want(409, "Another owner")
	for query, want := range map[string][]string{"": {id}, "owner=alice": {}, "uri=/album/1": {}, "uri=/album/9&matchingUri=true": {}} {
		same(t, query, read[[]string](f.get(resourcesPath+"?"+query, bob).want(200)), want)
	}
}

func TestQueryingResources(t *testing.T) {
	f := newFixture(t)
	id := f.album("1", "alice")
	f.album("10", "bob")
	for query, want := range map[string][]string{
		"name=ALBUM":                    {"Album 1", "Album 10", "Albums"},
		"name=album&first=1&max=1":      {"Album 10"},
		"name=album&first=9":            nil,
		"name=album+1&exactName=true":   {"Album 1"},
		"_id=" + id:                     {"Album 1"},
		"owner=bob":                     {"Album 10"},
		"owner=alice-id&type=alb":       {"Album 1"},
		"owner=photoz&scope=VIE":        {"Albums"},
		"owner=nobody":                  nil,
		"scope=moderate&max=-1":         {"Albums"},
		"uri=/ALBUM/1":                  {"Album 1"},
		"uri=/album/2":                  nil,
		"uri=/album/2&matchingUri=true": {"Albums"},
	} {
		var names []string
		for _, r := range read[[]wire.Resource](f.get(resourcesPath+"?deep=true&"+query, f.app).want(200)) {
			names = append(names, r.Name)
		}
		same(t, query, names, want)
	}
	f.get(resourcesPath+"?max=all", f.app).want(400, "whole number")
	f.get(resourcesPath+"?name=%zz", f.app).want(400)
}

func TestAPageIsNeverCutShort(t *testing.T) {
	all := make([]int, maxPage+1)
	if _, err := page(url.Values{"max": {"-1"}}, all); err == nil {
		t.Error("a page past the limit was given")
	}
	got, err := page(nil, all)
	must(t, err)
	same(t, "the default page", len(got), 100)
}

func TestANameIsNeverTakenForAnID(t *testing.T) {
	f := newFixture(t)
	const absent = "0b8f6f0e-3c1d-4a5e-9f27-6d1c2b3a4e5f"
	for subject, name := range map[string]string{"m1": "alice-id", "m2": absent, "m3": "bob", "m4": "photoz"} {
		f.visit("GET", "/home", userToken(name, object{"sub": subject}), 200)
	}
	f.api("POST", resourcesPath, f.app, albumBody("1", "alice-id")).want(201, `"id":"alice-id"`)
	f.api("POST", resourcesPath, f.app, albumBody("2", absent)).want(400, "does not identify a user")
	const newcomer = "7c9e6679-7425-40de-944b-e07fc1f90ae7"
	f.album("4", newcomer)
	f.visit("GET", "/album/4", userToken(newcomer, object{"sub": "m5"}), 401)
	f.visit("GET", "/album/4", userToken("erin", object{"sub": newcomer}), 200)
	f.api("POST", resourcesPath, f.app, albumBody("2", "bob")).want(400, "several have had that name")
	f.api("POST", resourcesPath, f.app, albumBody("2", "photoz")).want(400, "both the app and a user")
	f.api("POST", resourcesPath, userToken("m6", with(registrar, object{"sub": "username:carol"})), object{"name": "a"}).want(400, "take it for a name")

	id := f.album("3", "carol")
	f.api("POST", grantsPath, carol, object{"resource": id, "requester": "alice", "scope": "view"}).want(400, "invalid_permission")
	policy := read[policyForm](f.api("POST", policiesPath+"/"+id, carol, object{"name": "p", "users": []string{"alice", "m1"}}).want(200))
	same(t, "users that can be sent back", policy.Users, []string{"alice", "m1"})
	f.visit("GET", "/album/3", userToken("alice", object{"sub": "another"}), 401)
	f.visit("GET", "/album/3", userToken("renamed", object{"sub": "alice-id"}), 200)
}

func FuzzProtectionAPI(f *testing.F) {
	for i, seed := range []string{
		asJSON(albumBody("1", "bob")), `[{"resource_id":"Albums","resource_scopes":["view"],"claims":{"a":null}}]`,
		`{"resource":"one","requesterName":"bob","scopeName":"view","granted":true}`, `{"name":"p","users":["bob"],"groups":["a"]}`,
	} {
		f.Add(uint8(i), seed)
	}
	fixture := newFixture(f)
	fixture.api("POST", resourcesPath, fixture.app, with(albumBody("1", "alice"), object{"_id": "one"})).want(201)
	before := fixture.index.Load().get("one")
	paths := []string{resourcesPath, permissionPath, grantsPath, policiesPath + "/one"}
	f.Fuzz(func(t *testing.T, endpoint uint8, body string) {
		if a := fixture.api("POST", paths[int(endpoint)%len(paths)], userToken("bob", registrar), body); a.Code >= 500 {
			t.Errorf("got %d %s", a.Code, a.Body)
		}
		if !slices.Equal(fixture.index.Load().find(uriTerm("/album/1")), []*record{before}) {
			t.Error("bob changed alice's album")
		}
	})
}
