package authz

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

const someID = "0b7f6a52-3c1e-4c52-9d55-6f1f3f2f8a10"

// realm is an export whose one resource server has the given settings.
func realm(settings string) []byte {
	return fmt.Appendf(nil, `{
	  "realm": "shop",
	  "users": [{"id": "id-alice", "username": "alice"}, {"username": "bob"}, {"id": "id-robot", "username": "robot", "serviceAccountClientId": "till"}],
	  "roles": {"realm": [{"id": "id-clerk", "name": "clerk"}, {"name": "a/b"}], "client": {"https://app": [{"name": "x"}], "till": [{"id": "id-open", "name": "open"}]}},
	  "groups": [{"name": "staff", "subGroups": [{"id": "id-it", "name": "it"}]}],
	  "clientScopes": [{"id": "id-email", "name": "email"}],
	  "clients": [{"id": "id-till", "clientId": "till"}, {"id": "id-api", "clientId": "api", "authorizationSettings": %s}]
	}`, settings)
}

func onePolicy(policyType string, config Config) string {
	data, _ := json.Marshal(Settings{Policies: []Policy{{Name: "p", Type: policyType, Logic: "NEGATIVE", Config: config}}})
	return string(data)
}

func read(t *testing.T, data []byte, o Options) (pdp.Model, []Note) {
	t.Helper()
	m, notes, err := Read(data, o)
	if err == nil {
		_, err = pdp.Compile(m)
	}
	if err != nil {
		t.Fatal(err)
	}
	return m, notes
}

func isLost(n Note) bool { return n.Lost }

func TestReadRules(t *testing.T) {
	for _, c := range []struct {
		policyType string
		config     Config
		want       pdp.Rule
	}{
		{
			"role", Config{"roles": `[{"id":"id-clerk","required":"true"},{"id":"id-open"},{"id":"a/b"},{"id":"https://app/x"},{"id":"c/d/e"}]`},
			pdp.RoleRule{Roles: []pdp.Role{{Name: "clerk", Required: true}, {Name: "till/open"}, {Name: "/a/b"}, {Name: "x", Client: "https://app"}, {Name: "c/d/e"}}},
		},
		{
			"user", Config{"users": `["Alice","bob","carol","robot","service-account-x","` + someID + `"]`},
			pdp.UserRule{Users: []string{"bob", "carol"}, Subjects: []string{"id-alice", someID}},
		},
		{
			"group", Config{"groups": `[{"id":"id-it","extendChildren":true},{"id":"other","path":"a/b"}]`, "groupsClaim": "units"},
			pdp.GroupRule{Claim: "units", Groups: []pdp.Group{{Path: "/staff/it", ExtendChildren: true}, {Path: "/a/b"}}},
		},
		{"client", Config{"clients": `["id-till","web"]`}, pdp.ClientRule{Clients: []string{"till", "web"}}},
		{"client-scope", Config{"clientScopes": `[{"id":"id-email","required":true}]`}, pdp.ClientScopeRule{Scopes: []pdp.ClientScope{{Name: "email", Required: true}}}},
		{
			"time", Config{"nbf": "", "noa": "2030-1-31 24:00:00", "hour": "9", "hourEnd": "24", "month": "13", "minuteEnd": "5"},
			pdp.TimeRule{NotAfter: "2030-02-01 00:00:00", Hour: &pdp.Range{From: 9, To: 23}, Month: &pdp.Range{From: 12, To: 1}},
		},
		{"script-dir/here.js", nil, pdp.ScriptRule{File: "dir/here.js", Code: "1"}},
	} {
		m, notes := read(t, realm(onePolicy(c.policyType, c.config)), Options{Script: func(string) (string, bool) { return "1", true }})
		if want := (pdp.Policy{Name: "p", Logic: pdp.Negative, Rule: c.want}); !reflect.DeepEqual(m.Policies[0], want) || slices.ContainsFunc(notes, isLost) {
			t.Errorf("%s: got %+v, %v", c.policyType, m.Policies[0], notes)
		}
	}
}

func TestReadNamesWhatIsLost(t *testing.T) {
	for _, c := range []struct {
		policyType string
		config     Config
		want       string
	}{
		{"script-only-owner.js", nil, "deployed script only-owner.js"},
		{"rules", nil, "Drools"},
		{"ldap", nil, `"ldap"`},
		{"js", nil, "no code"},
		{"js", Config{"code": "\nif ("}, "line 2"},
		{"role", nil, "no roles"},
		{"role", Config{"roles": `[{"id":"clerk","required":true}]`, "fetchRoles": "true"}, "clerk (required)"},
		{"role", Config{"roles": `[{"id":"` + someID + `"}]`}, someID},
		{"role", Config{"roles": `[{"id":"clerk","requird":true}]`}, "requird"},
		{"role", Config{"roles": `[null]`}, "no name"},
		{"group", Config{"groups": `[{"id":"gone"}]`}, "gone"},
		{"user", Config{"users": `alice`}, "cannot be read"},
		{"user", Config{"users": ``}, "no users"},
		{"regex", Config{"targetClaim": "a", "pattern": "("}, "not closed"},
		{"time", Config{"hour": "nine"}, "nine"},
		{"time", Config{"nbf": "soon"}, "soon"},
	} {
		m, notes := read(t, realm(onePolicy(c.policyType, c.config)), Options{})
		i := slices.IndexFunc(notes, isLost)
		if m.Policies[0].Rule.Type() != "unsupported" || i < 0 || notes[i].Name != "p" || !strings.Contains(notes[i].Message, c.want) {
			t.Errorf("%s %v: got %+v, %v", c.policyType, c.config, m.Policies[0], notes)
		}
	}
}

func TestReadResources(t *testing.T) {
	m, _ := read(t, realm(`{"policyEnforcementMode": "PERMISSIVE", "decisionStrategy": "AFFIRMATIVE",
	  "scopes": [{"id": "id-view", "name": "view"}, {"name": "spare"}],
	  "resources": [
	    {"name": "a", "owner": {"name": "api"}, "uri": "/a", "uris": [" ", "/a"], "type": " ", "resource_scopes": ["view"], "attributes": {"n": 1}},
	    {"name": "b", "_id": "id-b", "owner": "alice", "ownerManagedAccess": true},
	    {"name": "b", "_id": "id-b2", "owner": {"name": "carol"}}],
	  "policies": [{"name": "m", "type": "scope", "resources": ["a", "id-b"], "scopes": ["id-view"], "config": {"scopes": "[\"spare\"]"}}]}`), Options{})
	want := pdp.Model{
		ClientID: "api", ServerID: "id-api", Mode: pdp.Permissive, Strategy: pdp.Affirmative, Scopes: []pdp.Scope{{Name: "spare"}},
		Resources: []pdp.Resource{
			{Name: "a", URIs: []string{"/a"}, Scopes: []string{"view"}, Attributes: map[string][]string{"n": {"1"}}},
			{ID: "id-b", Name: "b", Owner: "id-alice", OwnerManagedAccess: true},
			{ID: "id-b2", Name: "b", Owner: pdp.OwnerByName + "carol"},
		},
		Permissions: []pdp.Permission{{Name: "m", Resources: []string{"a"}, ResourceIDs: []string{"id-b"}, Scopes: []string{"view"}}},
	}
	if !reflect.DeepEqual(m, want) {
		t.Errorf("got  %+v\nwant %+v", m, want)
	}
}

func TestLostPermissionsDeny(t *testing.T) {
	for name, policy := range map[string]string{
		"ambiguous resource":     `{"name": "m", "type": "resource", "resources": ["b"], "policies": ["yes"]}`,
		"owner's permission":     `{"name": "m", "type": "uma", "resources": ["id-b"]}`,
		"permission as a member": `{"name": "m", "type": "resource", "resources": ["id-b"], "policies": ["n"]}, {"name": "n", "type": "resource"}`,
		"policy with resources":  `{"name": "m", "type": "js", "resources": ["id-b"], "config": {"code": ""}}`,
	} {
		m, notes := read(t, realm(`{"policyEnforcementMode": "PERMISSIVE",
		  "resources": [{"name": "b", "_id": "id-b", "owner": "alice"}, {"name": "b", "owner": "bob"}],
		  "policies": [{"name": "yes", "type": "js", "config": {"code": "$evaluation.grant()"}}, `+policy+`]}`), Options{})
		e, _ := pdp.Compile(m)
		caller, _ := pdp.NewIdentity([]byte("{}"), pdp.IdentityOptions{})
		if d := e.Decide(t.Context(), pdp.Request{Identity: caller, Resource: e.Resources()[0]}); d.Err == nil || !slices.ContainsFunc(notes, isLost) {
			t.Errorf("%s: got %+v, %v", name, d, notes)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	const two = `[{"realm": "a", "clients": [{"clientId": "x", "authorizationSettings": {"scopes": []}}]},
	              {"realm": "b", "clients": [{"clientId": "y", "authorizationSettings": {"scopes": []}}]}]`
	for _, c := range []struct{ data, client, want string }{
		{"{\n\"realm\": }", "", "line 2"},
		{`{"realm": "a"}`, "", "no client in this export"},
		{two, "", `choose one of ["x" "y"]`},
		{two, "z", `"z" has no authorization settings`},
		{strings.Replace(two, `"y"`, `"x"`, 1), "x", "occurs 2 times"},
		{`{}`, "", "empty"},
		{`{"resources": {}}`, "", "resources must be a list"},
		{`{"decisionStrategy": "CONSENSUS"}`, "", "not one of UNANIMOUS, AFFIRMATIVE"},
		{`{"policies": [{"name": "p", "type": "js", "logik": "NEGATIVE"}]}`, "", `policy "p": Keycloak's format has no field "logik"`},
		{`{"policies": [{"name": "p", "type": "js", "logic": "NOT"}]}`, "", `logic is "NOT"`},
		{`{"policies": [{"name": "m", "type": "resource", "config": {"resources": "x"}}]}`, "", "resources cannot be read"},
		{`{"policies": [{"name": "m", "type": "resource", "resources": ["x"]}]}`, "", `there is no resource "x"`},
		{`{"policies": [{"name": "m", "type": "scope", "scopes": ["x"]}]}`, "", `there is no scope "x"`},
		{`{"policies": [{"name": "p", "type": "aggregate", "policies": ["x"]}]}`, "", `there is no policy "x"`},
	} {
		if _, _, err := Read([]byte(c.data), Options{Client: c.client}); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: got %v, want %s", c.data, err, c.want)
		}
	}
	if m, _ := read(t, []byte(two), Options{Client: "y"}); m.ClientID != "y" {
		t.Errorf("got %+v", m)
	}
}

func TestIs(t *testing.T) {
	for data, want := range map[string]bool{
		string(realm("null")):                     true,
		onePolicy("js", nil):                      true,
		`{"policyEnforcementMode": "ENF`:          true,
		`{"realm": "a", "auth-server-url": "b"}`:  false,
		`{"policies": [{"name": "p"}]}`:           false,
		`{"permissions": [], "x": {"config": 1}}`: false,
		`resources: [{"config": 1}]`:              false,
		``:                                        false,
	} {
		if Is([]byte(data)) != want {
			t.Errorf("%.60s: want %t", data, want)
		}
	}
}

// Whatever is read and compiles must also be written, and read again.
func FuzzRead(f *testing.F) {
	f.Add(realm(onePolicy("role", Config{"roles": `[{"id":"id-open"}]`})))
	f.Add([]byte(`{"resources":[{"name":"a","owner":null,"scopes":[null,"s"],"attributes":{"a":null}}],"policies":[{"name":"m","type":"scope","config":null}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, _, err := Read(data, Options{})
		if err != nil {
			return
		}
		if _, err := pdp.Compile(m); err != nil {
			return
		}
		written, _, err := Write(m)
		if err == nil {
			_, _, err = Read(written, Options{})
		}
		if err != nil {
			t.Errorf("%v in\n%s", err, written)
		}
	})
}

func TestReadWarnsOfAnUnknownZone(t *testing.T) {
	for zone, want := range map[string]int{"": 1, "UTC": 0} {
		if m, notes := read(t, []byte(onePolicy("time", nil)), Options{TimeZone: zone}); len(notes) != want || m.TimeZone != zone {
			t.Errorf("zone %q: got %q and %v", zone, m.TimeZone, notes)
		}
	}
}
