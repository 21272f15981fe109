package script

import "time"

// A Host is the decision that a script takes part in.
type Host interface {
	Caller
	Permission

	// Attribute returns nil for a context attribute that is absent.
	Attribute(name string) []string
	AttributeNames() []string
	// Now and Random tell the host that the script read the clock, or drew a number.
	Now() time.Time
	Random()

	Server() Server
	// Policy is the script's own, and Parent the permission that it runs for.
	Policy() Policy
	Parent() Policy
}

// A Caller is the identity that asks.
type Caller interface {
	ID() string
	// Is reports whether an id, username or e-mail address is sure to be the caller's.
	Is(user string) bool
	IsServer() bool
	Claims() map[string][]string
	HasRealmRole(role string) bool
	HasClientRole(client, role string) bool
	// Roles lists the names of either realm or client roles.
	Roles(ofClients bool) []string
	// InGroup and Groups report whether the token settles the question.
	InGroup(path string) (member, known bool)
	Groups() (paths []string, known bool)
}

// A Permission is what is asked for, and what scripts have made of it so far.
type Permission interface {
	Resource() Resource
	// Owner reports whether its result can be compared with the caller's ID.
	Owner() (id string, known bool)
	Scopes() []string
	SetScopes(scopes []string)
	// ScopeDetails returns empty strings for what a scope does not have.
	ScopeDetails(name string) (displayName, iconURI string)
	// PermissionClaim returns nil for a claim that is absent.
	PermissionClaim(name string) []string
	PermissionClaimNames() []string
	// SetPermissionClaim removes the claim if values is nil.
	SetPermissionClaim(name string, values []string)
}

// A Resource is the one that is asked for.
type Resource struct {
	ID, Name, DisplayName, Type, IconURI string
	URIs, Scopes                         []string
	OwnerManagedAccess                   bool
	Attributes                           map[string][]string
}

// A Server is the resource server.
type Server struct {
	ID, Mode, Strategy string
	Zone               *time.Location
}

// A Policy is a policy or a permission.
type Policy struct {
	Name, Description, Type, Strategy string
	Negative                          bool
}
