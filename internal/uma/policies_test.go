package uma

import "testing"

func TestSharingByPolicy(t *testing.T) {
	f := newFixture(t)
	id := f.album("1", "alice")
	inFamily := object{"groups": []string{"/family"}}
	body := object{"name": "Family", "scopes": []string{"view"}, "groups": []string{"family"}, "users": []string{"bob"}}
	path := policiesPath + "/" + f.api("POST", policiesPath+"/"+id, alice, body).want(200, `"type":"uma"`, `"owner":"alice-id"`).field("id")
	f.visit("GET", "/album/1", userToken("bob", inFamily), 200)
	f.visit("DELETE", "/album/1", userToken("bob", inFamily), 401)
	f.visit("GET", "/album/1", bob, 401)
	f.visit("GET", "/album/1", userToken("carol", inFamily), 401)

	f.api("PUT", path, alice, with(read[object](f.get(path, alice)), object{"decisionStrategy": "AFFIRMATIVE", "scopes": nil})).want(201)
	f.visit("GET", "/album/1", userToken("carol", inFamily), 200)
	f.visit("DELETE", "/album/1", userToken("carol", inFamily), 401)

	f.api("PUT", path, alice, object{"name": "Family", "condition": "If numbers"}).want(201)
	f.visit("GET", "/album/1", bob, 401)
	f.api("PUT", path, alice, object{"name": "Family", "condition": "If open"}).want(201)
	f.visit("GET", "/album/1", bob, 200)
	f.api("PUT", path, alice, object{"name": "Nobody"}).want(201)
	f.visit("GET", "/album/1", bob, 401)
	f.api("DELETE", path, alice, "").want(204)
	f.get(path, alice).want(404)
}

func TestPoliciesAreTheirOwnersAlone(t *testing.T) {
	f := newFixture(t)
	id := f.album("1", "alice")
	body := object{"name": "Friends", "users": []string{"bob"}}
	path := policiesPath + "/" + f.api("POST", policiesPath+"/"+id, alice, body).want(200).field("id")
	for _, other := range []string{bob, f.app} {
		f.api("POST", policiesPath+"/"+id, other, body).want(400, "Only resource owner")
		for _, method := range []string{"GET", "PUT", "DELETE"} {
			f.api(method, path, other, body).want(400, "Only resource owner")
		}
		same(t, "another's list", f.get(policiesPath+"?resource="+id, other).want(200).Body.String(), "[]")
	}
	f.api("POST", policiesPath+"/"+f.album("2", "alice"), alice, body).want(409)
	f.api("POST", policiesPath+"/"+f.album("3", "bob"), bob, body).want(200)
	for query, want := range map[string]int{"": 1, "name=FRI": 1, "name=foe": 0, "resource=" + id: 1, "scope=view": 1, "scope=moderate": 0, "first=1": 0} {
		same(t, query, len(read[[]policyForm](f.get(policiesPath+"?"+query, alice).want(200))), want)
	}
	f.get(policiesPath+"?resource=none", alice).want(204)
}

func TestBadPolicies(t *testing.T) {
	f := newFixture(t)
	path := policiesPath + "/" + f.album("1", "alice")
	for want, change := range map[string]object{
		"name must not be blank":   {"name": ""},
		"does not identify a user": {"users": []string{"nobody"}},
		"roles must not be blank":  {"roles": []string{" "}},
		"logic must be POSITIVE":   {"logic": "NEGATIVE"},
		"decisionStrategy":         {"decisionStrategy": "most"},
		"script policy":            {"condition": "Owner"},
		"only the resource":        {"resources": []string{f.album("2", "bob")}},
	} {
		f.api("POST", path, alice, with(object{"name": "p"}, change)).want(400, want)
	}
}
