// Package authz converts between Keycloak's authorization settings and pdp.Model.
// Whatever does not carry over is named in a Note, and fails closed.
package authz

import "github.com/pep-proxy/pep-proxy/pdp"

// Options adjust how a file is read.
type Options struct {
	// Client picks one client of a realm export. It is needed where several have authorization settings.
	Client string
	// TimeZone is that of Keycloak's server, which an export does not name.
	TimeZone string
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

// deployedScript starts the type of a policy whose code is in a JAR on Keycloak's server.
const deployedScript = "script-"
