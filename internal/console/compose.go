package console

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// composedSubject is the sub of a made-up caller: a name is never taken for an id.
const composedSubject = "composed-in-the-console"

// A composition is a made-up caller. Its fields go on top of Claims, a JSON object.
type composition struct {
	Username string   `json:"username"`
	Subject  string   `json:"subject"`
	Client   string   `json:"client"`
	Roles    []string `json:"roles"`
	Groups   []string `json:"groups"`
	Claims   string   `json:"claims"`
}

type roleList struct {
	Roles []string `json:"roles"`
}

// identity writes the caller into the claims that the app reads.
func (c *composition) identity(o pdp.IdentityOptions) (*pdp.Identity, error) {
	given := []byte(cmp.Or(strings.TrimSpace(c.Claims), "{}"))
	base, err := pdp.NewIdentity(given, o)
	if err != nil {
		return nil, badInput("%v", err)
	}
	var claims map[string]json.RawMessage
	if err := json.Unmarshal(given, &claims); err != nil {
		return nil, badInput("%v", err)
	}
	set := func(name string, value any, wanted bool) {
		if wanted {
			claims[name], _ = json.Marshal(value) //nolint:errchkjson // only strings
		}
	}
	set("sub", cmp.Or(c.Subject, composedSubject), c.Subject != "" || base.Subject == "")
	set("azp", c.Client, c.Client != "")
	set(cmp.Or(o.UsernameClaim, "preferred_username"), c.Username, c.Username != "")
	set(cmp.Or(o.GroupsClaim, "groups"), c.Groups, len(c.Groups) > 0)
	if len(o.RolesClaims) > 0 {
		set(o.RolesClaims[0], c.Roles, len(c.Roles) > 0)
	} else {
		realm, clients := splitRoles(c.Roles)
		set("realm_access", realm, len(c.Roles) > 0)
		set("resource_access", clients, len(c.Roles) > 0)
	}
	all, err := json.Marshal(claims)
	if err != nil {
		return nil, err
	}
	return pdp.NewIdentity(all, o)
}

// splitRoles reads "role" and "client/role" as a role policy does.
func splitRoles(roles []string) (realm roleList, clients map[string]roleList) {
	realm, clients = roleList{Roles: []string{}}, map[string]roleList{}
	for _, role := range roles {
		if client, name, ok := strings.Cut(role, "/"); ok && client != "" {
			clients[client] = roleList{append(clients[client].Roles, name)}
		} else {
			realm.Roles = append(realm.Roles, strings.TrimPrefix(role, "/"))
		}
	}
	return realm, clients
}
