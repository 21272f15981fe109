package authz

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A reference is one entry of a list in a policy's Config: a string, or an object.
type reference struct {
	ID             string `json:"id,omitempty"`
	Path           string `json:"path,omitempty"`
	Required       flag   `json:"required,omitempty"`
	ExtendChildren flag   `json:"extendChildren,omitempty"`
}

func (r *reference) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, &r.ID)
	}
	type plain reference
	return strictly(data, (*plain)(r))
}

// list reads the JSON text under a key.
func list[T any](c Config, key string) ([]T, error) {
	if c[key] == "" {
		return nil, nil
	}
	var entries []T
	if err := json.Unmarshal([]byte(c[key]), &entries); err != nil {
		return nil, fmt.Errorf("its %s cannot be read: %s", key, plainly(err))
	}
	return entries, nil
}

// names is what is known of the realm around a resource server.
type names struct {
	Directory
	// idsOnly says that policies refer to everything by id, as in the admin API.
	idsOnly bool
	// The rest come from a realm export.
	usersByID, usersByName map[string]user
	rolesByName            map[string]pdp.Role
}

type user struct {
	ID       string `json:"id"`
	Username string `json:"username"`
	// Client is set for a service account.
	Client string `json:"serviceAccountClientId"`
}

// looksLikeID reports whether a string has the form of Keycloak's ids.
func looksLikeID(s string) bool {
	return len(s) == 36 && uuid.Validate(s) == nil || strings.HasPrefix(s, "f:") && strings.Count(s, ":") > 1
}

// resolve turns an id or a name into a name. It returns false for what has been deleted.
func resolve[T any](n *names, byID map[string]T, kind, ref string, named T) (T, bool, error) {
	found, ok := byID[ref]
	switch {
	case ok || n.Deleted[ref]:
		return found, ok, nil
	case n.idsOnly || looksLikeID(ref):
		return found, false, fmt.Errorf("it refers to the %s with the id %q, whose name is not known", kind, ref)
	}
	return named, true, nil
}

func (n *names) role(ref string) (pdp.Role, bool, error) {
	named, ok := n.rolesByName[ref]
	if !ok {
		named = pdp.Role{Name: ref}
		if client, name, cut := strings.Cut(ref, "/"); cut && client != "" {
			named = pdp.Role{Name: name, Client: client}
		}
	}
	role, exists, err := resolve(n, n.Roles, "role", ref, named)
	if !exists && err != nil && ok {
		role, exists, err = named, true, nil
	}
	// Spell it as a person would, where that means the same.
	switch {
	case role.Client == "" && strings.Contains(role.Name, "/"):
		role.Name = "/" + role.Name
	case role.Client != "" && !strings.Contains(role.Client, "/"):
		role = pdp.Role{Name: role.Client + "/" + role.Name}
	}
	return role, exists, err
}

func (n *names) group(ref reference) (path string, exists bool, err error) {
	if _, known := n.Groups[ref.ID]; known || n.Deleted[ref.ID] || ref.Path == "" || n.idsOnly && ref.ID != "" {
		byID := names{Directory: n.Directory, idsOnly: true}
		return resolve(&byID, n.Groups, "group", ref.ID, "")
	}
	return "/" + strings.TrimPrefix(ref.Path, "/"), true, nil
}

// user finds a user as Keycloak's import does: by name, and then by id. The
// result has only a username where the id is not known; guessed says that it has
// only an id, which was told from a name by its form.
func (n *names) user(ref string) (u user, guessed bool) {
	if u, ok := n.usersByName[strings.ToLower(ref)]; ok {
		return u, false
	}
	if u, ok := n.usersByID[ref]; ok {
		return u, false
	}
	if n.idsOnly || looksLikeID(ref) {
		return user{ID: ref}, !n.idsOnly
	}
	u = user{Username: strings.ToLower(ref)}
	if client, ok := strings.CutPrefix(u.Username, "service-account-"); ok {
		u.Client = client
	}
	return u, false
}
