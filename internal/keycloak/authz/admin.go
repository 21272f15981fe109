package authz

import (
	"slices"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A Directory names the ids that policies hold. A policy that holds an id that
// it lacks is lost, unless Deleted lists that id.
type Directory struct {
	Roles        map[string]pdp.Role // Name, and Client for a client role
	Groups       map[string]string   // paths
	Clients      map[string]string
	ClientScopes map[string]string
	// Deleted holds ids that name nothing any more.
	Deleted map[string]bool
}

// References are the ids that a Directory must name.
type References struct{ Roles, Groups, Clients, ClientScopes []string }

// Referenced returns the ids in settings from the admin API, each once.
func Referenced(s Settings) References {
	ids := func(policyType, key string) []string {
		var found []string
		for _, p := range s.Policies {
			if p.Type != policyType {
				continue
			}
			entries, _ := list[reference](p.Config, key) // FromAdmin reports the error
			for _, entry := range entries {
				if entry.ID != "" {
					found = append(found, entry.ID)
				}
			}
		}
		slices.Sort(found)
		return slices.Compact(found)
	}
	return References{
		Roles: ids("role", "roles"), Groups: ids("group", "groups"),
		Clients: ids("client", "clients"), ClientScopes: ids("client-scope", "clientScopes"),
	}
}

// FromAdmin converts settings that were put together from the admin API: ID is
// the client's UUID, resources have ids and owner ids, policies hold ids in
// Config and their links in Resources, Scopes and Policies.
func FromAdmin(s Settings, d Directory) (pdp.Model, []Note, error) {
	return (&converter{settings: s, names: names{Directory: d, idsOnly: true}}).convert()
}
