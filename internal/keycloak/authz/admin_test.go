package authz

import (
	"reflect"
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func TestFromAdmin(t *testing.T) {
	s := Settings{
		ID: "id-api", ClientID: "api",
		Resources: []Resource{{ID: "1", Name: "a", Owner: &Owner{ID: "id-api"}}, {ID: "2", Name: "b", Owner: &Owner{ID: "api", Name: "eve"}}},
		Policies: []Policy{
			{Name: "known", Type: "role", Config: Config{"roles": `[{"id":"r1"},{"id":"r2","required":true}]`}},
			{Name: "unknown", Type: "role", Config: Config{"roles": `[{"id":"r1"},{"id":"r3"}]`}},
			{Name: "user", Type: "user", Config: Config{"users": `["alice"]`}},
			{Name: "group", Type: "group", Config: Config{"groups": `[{"id":"g1","path":"/stale"}]`}},
			{Name: "default", Type: "js", Config: Config{"code": "// by default, grants\n$evaluation.grant();\n"}},
			{Name: "script", Type: "js", Config: Config{"code": "if (x) $evaluation.grant();"}},
		},
	}
	if got, want := Referenced(s), (References{Roles: []string{"r1", "r2", "r3"}, Groups: []string{"g1"}}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	m, _, err := FromAdmin(s, Directory{
		Roles: map[string]pdp.Role{"r1": {Name: "open", Client: "till"}}, Groups: map[string]string{"g1": "/staff"}, Deleted: map[string]bool{"r2": true},
	})
	if err != nil || m.Resources[0].Owner != "" || m.Resources[1].Owner != "api" {
		t.Fatalf("got %+v, %v", m, err)
	}
	for i, want := range []pdp.Rule{
		pdp.RoleRule{Roles: []pdp.Role{{Name: "till/open"}}},
		nil,
		pdp.UserRule{Subjects: []string{"alice"}},
		pdp.GroupRule{Groups: []pdp.Group{{Path: "/staff"}}},
		pdp.ScriptRule{Code: s.Policies[4].Config["code"]},
		nil,
	} {
		got := m.Policies[i].Rule
		if want == nil && got.Type() != "unsupported" || want != nil && !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v", m.Policies[i].Name, got)
		}
	}
}
