package mirror

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// names holds what the ids in policies are called in tokens.
type names struct {
	authz.Directory
	// unnamed says, for each id that has no name, why not.
	unnamed map[string]string
}

// A named is a role, a group, a client scope or a client. It leaves out the
// rest of what Keycloak sends, a client's secret above all.
type named struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	Path        string `json:"path"`
	ClientID    string `json:"clientId"`
	ClientRole  bool   `json:"clientRole"`
	ContainerID string `json:"containerId"`
}

// A kind is one kind of thing that policies refer to.
type kind struct{ noun, path, needs string }

const clientsWarning = " (which also reveals every client's secret)"

func (r *reader) readNames(ctx context.Context, rules authz.Settings) (names, error) {
	n := names{unnamed: map[string]string{}, Directory: authz.Directory{
		Roles: map[string]pdp.Role{}, Groups: map[string]string{}, ClientScopes: map[string]string{},
		Clients: map[string]string{rules.ID: rules.ClientID},
	}}
	refs := authz.Referenced(rules)
	roles, err := r.lookUp(ctx, n, refs.Roles, kind{"role", "/roles-by-id/", "view-realm, or for a client's role view-clients" + clientsWarning})
	if err != nil {
		return n, err
	}
	clientIDs := refs.Clients
	for _, role := range roles {
		if role.ClientRole && !slices.Contains(clientIDs, role.ContainerID) {
			clientIDs = append(clientIDs, role.ContainerID)
		}
	}
	clientIDs = slices.DeleteFunc(clientIDs, func(id string) bool { return id == rules.ID })
	clients, err := r.lookUp(ctx, n, clientIDs, kind{"client", "/clients/", "view-clients" + clientsWarning})
	if err != nil {
		return n, err
	}
	for id, c := range clients {
		n.Clients[id] = c.ClientID
	}
	n.addRoles(roles)

	groups, err := r.lookUp(ctx, n, refs.Groups, kind{"group", "/groups/", "view-users"})
	if err != nil {
		return n, err
	}
	for id, g := range groups {
		if strings.Contains(g.Name, "/") {
			n.unnamed[id] = "lists a group with a slash in its name, which a path cannot tell from a subgroup"
			continue
		}
		n.Groups[id] = g.Path
	}
	scopes, err := r.lookUp(ctx, n, refs.ClientScopes, kind{"client scope", "/client-scopes/", "view-clients" + clientsWarning})
	for id, s := range scopes {
		n.ClientScopes[id] = s.Name
	}
	return n, err
}

func (n names) addRoles(roles map[string]named) {
	for id, role := range roles {
		switch owner, known := n.Clients[role.ContainerID]; {
		case !role.ClientRole:
			n.Roles[id] = pdp.Role{Name: role.Name}
		case known:
			n.Roles[id] = pdp.Role{Name: role.Name, Client: owner}
		default:
			n.unnamed[id] = n.unnamed[role.ContainerID]
		}
	}
}

// lookUp returns what it can read of the ids, and notes in n why it cannot read the others.
func (r *reader) lookUp(ctx context.Context, n names, ids []string, k kind) (map[string]named, error) {
	found := map[string]named{}
	forbidden := false
	var mu sync.Mutex
	calls, ctx := parallel(ctx)
	for _, id := range ids {
		calls.Go(func() error {
			item, err := api.Admin[named](ctx, r.admin, k.path+url.PathEscape(id))
			mu.Lock()
			defer mu.Unlock()
			switch status := api.Refusal(err).Status; {
			case err == nil:
				found[id] = item
			case status == http.StatusNotFound:
				n.unnamed[id] = "lists a " + k.noun + " that no longer exists"
			case status == http.StatusForbidden:
				n.unnamed[id], forbidden = "lists a "+k.noun+" that the mirror cannot name without the admin role "+k.needs, true
			default:
				return err
			}
			return nil
		})
	}
	err := calls.Wait()
	if forbidden {
		r.admin.DropToken()
	}
	return found, err
}
