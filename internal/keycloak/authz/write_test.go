package authz

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func TestWriteThenRead(t *testing.T) {
	want := pdp.Model{
		Mode: pdp.Permissive, Strategy: pdp.Affirmative,
		Scopes: []pdp.Scope{{Name: "view", DisplayName: "View", IconURI: "/eye.png"}, {Name: "spare"}},
		Resources: []pdp.Resource{
			{Name: "a", DisplayName: "A", Type: "t", IconURI: "/a.png", URIs: []string{"/a/*"}, Scopes: []string{"view"}, Attributes: map[string][]string{"k": {"<v>"}}},
			{ID: "id-mine", Name: "a", Owner: someID, OwnerManagedAccess: true},
		},
		Policies: []pdp.Policy{
			{Name: "role", Description: "d", Logic: pdp.Negative, Rule: pdp.RoleRule{Roles: []pdp.Role{{Name: "a"}, {Name: "c/b", Required: true}}}},
			{Name: "user", Rule: pdp.UserRule{Users: []string{"alice"}, Subjects: []string{someID}}},
			{Name: "group", Rule: pdp.GroupRule{Claim: "g", Groups: []pdp.Group{{Path: "/a", ExtendChildren: true}}}},
			{Name: "client", Rule: pdp.ClientRule{}},
			{Name: "scope", Rule: pdp.ClientScopeRule{Scopes: []pdp.ClientScope{{Name: "email", Required: true}}}},
			{Name: "regex", Rule: pdp.RegexRule{Claim: "a", Pattern: `\d"`, Context: true}},
			{Name: "time", Rule: pdp.TimeRule{NotBefore: "2030-01-01", Hour: &pdp.Range{From: 22, To: 6}}},
			{Name: "js", Rule: pdp.ScriptRule{Code: "$evaluation.grant()"}},
			{Name: "all", Rule: pdp.AggregateRule{Policies: []string{"role", "js"}, Strategy: pdp.Consensus}},
		},
		Permissions: []pdp.Permission{
			{Name: "m", Description: "d", Resources: []string{"a"}, ResourceIDs: []string{"id-mine"}, Policies: []string{"all"}, Strategy: pdp.Affirmative},
			{Name: "n", ResourceType: "t", Scopes: []string{"spare"}},
			{Name: "o", Scoped: true},
		},
	}
	data, _, err := Write(want)
	if err != nil || !Is(data) {
		t.Fatalf("%v\n%s", err, data)
	}
	if got, _ := read(t, data, Options{}); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestWriteLetsKeycloakRefuseWhatItLacks(t *testing.T) {
	keycloakTakes := []string{"role", "user", "group", "client", "client-scope", "regex", "time", "aggregate"}
	for _, rule := range []pdp.Rule{
		pdp.OwnerRule{}, pdp.NetworkRule{}, pdp.AttributeRule{}, pdp.CustomRule{Kind: "mine"}, pdp.ScriptRule{},
		pdp.UnsupportedRule{Kind: "role"}, pdp.RoleRule{Roles: []pdp.Role{{Name: "/a/b"}}},
	} {
		data, notes, err := Write(pdp.Model{Policies: []pdp.Policy{{Name: "p", Logic: pdp.Negative, Rule: rule}}})
		var s Settings
		if err != nil || json.Unmarshal(data, &s) != nil || slices.Contains(keycloakTakes, s.Policies[0].Type) || !slices.ContainsFunc(notes, isLost) {
			t.Errorf("%#v: got %v, %v\n%s", rule, notes, err, data)
		}
	}
}
