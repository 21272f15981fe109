package pdp_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func TestNewIdentity(t *testing.T) {
	other := pdp.IdentityOptions{
		UsernameClaim: "profile.nick", GroupsClaim: "https://example.com/app.teams", RolesClaims: []string{"role", "grants"},
	}
	for _, c := range []struct {
		claims  string
		options pdp.IdentityOptions
		want    string
	}{
		{alice, pdp.IdentityOptions{}, "id-alice|alice|web|[user a/b billing/read https://app/x]|[/staff/it]"},
		{`{"SUB":"x","sub":{"a":1},"realm_access":["admin"],"resource_access":{"c":{"Roles":["r"]}}}`, pdp.IdentityOptions{}, "|||[]|[]"},
		{
			`{"sub":7,"profile":{"nick":"al"},"https://example.com/app":{"teams":"red"},"role":"r","grants":{"b":{},"a":{}},"realm_access":{"roles":["x"]}}`,
			other, "7|al||[r a b]|[red]",
		},
	} {
		id := identity(t, c.claims, c.options)
		if got := fmt.Sprintf("%s|%s|%s|%v|%v", id.Subject, id.Username, id.Client, id.Roles, id.Groups); got != c.want {
			t.Errorf("%s: got %s, want %s", c.claims, got, c.want)
		}
	}
	if id := identity(t, `{"exp":1900000000.5}`, pdp.IdentityOptions{}); id.Expires.Unix() != 1900000000 {
		t.Errorf("it expires at %v", id.Expires)
	}
	for _, claims := range []string{"", "null", "[]", `"a"`, "{", `{"exp":"soon"}`, `{"exp":"NaN"}`} {
		if _, err := pdp.NewIdentity([]byte(claims), pdp.IdentityOptions{}); err == nil {
			t.Errorf("%q is accepted", claims)
		}
	}
}

func TestDigestTellsIdentitiesApart(t *testing.T) {
	seen := map[[32]byte]bool{}
	for _, claims := range []string{`{"sub":"a"}`, `{"sub":"a","other":1}`} {
		for _, o := range []pdp.IdentityOptions{{}, {GroupsComplete: true}, {GroupsClaim: "x"}, {UsernameClaim: "x"}, {RolesClaims: []string{"x"}}} {
			digest := identity(t, claims, o).Digest()
			if seen[digest] || digest != identity(t, claims, o).Digest() {
				t.Errorf("%s with %+v has another's digest, or two", claims, o)
			}
			seen[digest] = true
		}
	}
}

func TestDigestTellsHandMadeIdentitiesApart(t *testing.T) {
	seen := map[[32]byte]bool{}
	for _, id := range []*pdp.Identity{
		{}, {Subject: "a"}, {Username: "a"}, {Email: "a"}, {Client: "a"}, {Roles: []string{"a"}}, {Groups: []string{"a"}}, {Expires: time.Unix(1, 0)},
	} {
		if seen[id.Digest()] {
			t.Errorf("%+v has another's digest", id)
		}
		seen[id.Digest()] = true
	}
}

func FuzzIdentity(f *testing.F) {
	f.Add(alice, "office.desks[0].row")
	f.Add(`{"groups":[null,[],"/"],"a":"{\"b\":[1]}"}`, `a.b\.c[0]`)
	f.Fuzz(func(t *testing.T, claims, path string) {
		id, err := pdp.NewIdentity([]byte(claims), pdp.IdentityOptions{GroupsClaim: path, RolesClaims: []string{path}})
		if err != nil {
			return
		}
		e, err := pdp.Compile(guarded(
			pdp.Policy{Name: "all", Rule: pdp.AggregateRule{Policies: []string{"group", "attribute", "regex"}}},
			pdp.Policy{Name: "group", Rule: pdp.GroupRule{Claim: path, Groups: []pdp.Group{{Path: "/a", ExtendChildren: true}}}},
			pdp.Policy{Name: "attribute", Rule: pdp.AttributeRule{Left: pdp.Operand{Claim: path}, Operator: pdp.AtMost, Right: pdp.Operand{Claim: "a"}}},
			pdp.Policy{Name: "regex", Rule: pdp.RegexRule{Claim: path, Pattern: ".*"}},
		))
		if err != nil {
			return
		}
		if d := decide(t, e, pdp.Request{Identity: id}); d.Volatile { // as a panic is
			t.Fatal(d.Err)
		}
	})
}
