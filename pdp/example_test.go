package pdp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func ExampleEngine_Explain() {
	engine, err := pdp.Compile(pdp.Model{
		Resources: []pdp.Resource{{Name: "Album", Scopes: []string{"view", "delete"}}},
		Policies: []pdp.Policy{
			{Name: "Users", Rule: pdp.RoleRule{Roles: []pdp.Role{{Name: "user"}}}},
			{Name: "No guests", Logic: pdp.Negative, Rule: pdp.GroupRule{Groups: []pdp.Group{{Path: "/guests"}}}},
			{Name: "Staff", Rule: pdp.AggregateRule{Policies: []string{"Users", "No guests"}}},
		},
		Permissions: []pdp.Permission{
			{Name: "Use albums", Resources: []string{"Album"}, Policies: []string{"Users"}},
			{Name: "Delete albums", Scopes: []string{"delete"}, Policies: []string{"Staff"}},
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	caller, err := pdp.NewIdentity([]byte(`{"sub": "1", "realm_access": {"roles": ["user"]}}`), pdp.IdentityOptions{})
	if err != nil {
		log.Fatal(err)
	}

	decision, trace := engine.Explain(context.Background(), pdp.Request{Identity: caller, Resource: engine.Resources()[0]})
	fmt.Println(decision.Scopes)
	fmt.Print(trace)
	// Output:
	// [view]
	// PERMIT "Use albums" (resource permission): it lists the resource
	// └─ PERMIT "Users" (role policy): the token has "user"
	// UNKNOWN "Delete albums" (scope permission) for "delete": it covers a scope that was asked for  <- deciding
	// └─ UNKNOWN "Staff" (aggregate policy, unanimous)  <- deciding
	//    ├─ PERMIT "Users" (role policy): the token has "user"
	//    └─ UNKNOWN "No guests" (group policy, negative): the token does not list the caller's groups  <- deciding
	// Granted "view" but not "delete": decided by "Delete albums".
}
