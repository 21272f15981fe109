package console

import (
	"fmt"
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func TestCompositionUsesTheAppsClaims(t *testing.T) {
	c := composition{Username: "alice", Client: "web", Roles: []string{"user", "shop/admin"}, Groups: []string{"/staff"}, Claims: `{"email": "a@example.com", "azp": "old"}`}
	for _, o := range []pdp.IdentityOptions{{}, {UsernameClaim: "upn", RolesClaims: []string{"app.roles"}, GroupsClaim: "teams"}} {
		id, err := c.identity(o)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := fmt.Sprintln(id.Username, id.Subject, id.Client, id.Email, id.Roles, id.Groups), "alice "+composedSubject+" web a@example.com [user shop/admin] [/staff]\n"; got != want {
			t.Errorf("%+v: got %s", o, got)
		}
	}
}

func TestCompositionRefusesClaimsThatAreNoObject(t *testing.T) {
	for _, claims := range []string{"null", "[]", "{", `{"exp": "soon"}`} {
		if _, err := (&composition{Claims: claims}).identity(pdp.IdentityOptions{}); err == nil {
			t.Errorf("%s was accepted", claims)
		}
	}
}
