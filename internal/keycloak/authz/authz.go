// Package authz converts between Keycloak's authorization settings and pdp.Model.
package authz

import (
	"errors"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// Options adjust how a file is read.
type Options struct {
	// Client picks one client of a realm export. It is needed where several have authorization settings.
	Client string
	// Script returns the code of a deployed script, given its file name in the
	// JAR, such as "scripts/only-owner.js". It may be nil.
	Script func(file string) (code string, ok bool)
}

// A Note tells of something that did not carry over as it was.
type Note struct {
	// Kind is "resource", "policy" or "permission"; empty for the whole.
	Kind, Name string
	Message    string
	// Lost says that the item could not be carried over. On reading, a lost
	// policy becomes a pdp.UnsupportedRule, which denies wherever it applies.
	Lost bool
}

// String names the item and says what happened to it.
func (n Note) String() string {
	return pdp.Problem{Kind: n.Kind, Name: n.Name, Message: n.Message}.String()
}

// A Directory names the ids that policies hold. With one, a policy that holds
// an id that it lacks is lost, unless Deleted lists that id.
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

var errPending = errors.New("Keycloak's files cannot be converted yet")

// Is reports whether data is an authorization export or a realm export.
func Is(data []byte) bool { return false }

// Read converts an authorization export or a realm export.
func Read(data []byte, o Options) (pdp.Model, []Note, error) { return pdp.Model{}, nil, errPending }

// Write converts a model into an authorization export. A policy that Keycloak
// has no type for keeps its own, so that Keycloak refuses the file.
func Write(m pdp.Model) ([]byte, []Note, error) { return nil, nil, errPending }

// Referenced returns the ids in settings from the admin API, each once.
func Referenced(s Settings) References { return References{} }

// FromAdmin converts settings that were put together from the admin API: ID is
// the client's UUID, resources have ids and owner ids, policies hold ids in
// Config and their links in Resources, Scopes and Policies.
func FromAdmin(s Settings, d Directory) (pdp.Model, []Note, error) {
	return pdp.Model{}, nil, errPending
}
