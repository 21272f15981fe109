package pdp

// A Resource is a thing to protect. It must not change once it has been handed
// over: caches tell versions of a resource apart by its address.
type Resource struct {
	// ID defaults to Name.
	ID          string
	Name        string
	DisplayName string
	Type        string
	IconURI     string
	URIs        []string
	Scopes      []string
	// Owner is the subject who owns the resource; empty when the resource server does.
	// In a model, it may instead be OwnerByName and a username.
	Owner string
	// OwnerManagedAccess lets Shares count.
	OwnerManagedAccess bool
	Attributes         map[string][]string
	// Shares are the permissions that the owner has made.
	Shares []Share
}

// OwnerByName starts an Owner who is known only by username, as in Keycloak's
// authorization export. The rest is compared with Identity.Username alone.
const OwnerByName = "username:"

// A Share is an owner's permission on one resource, Keycloak's "uma" permission.
// Each kind of caller that it lists is one member policy, met by any one value;
// under Consensus it has as many votes as values.
type Share struct {
	Name     string
	Scopes   []string
	Subjects []string
	Roles    []string
	Groups   []string
	Clients  []string
	// Condition names a policy of the model, as one more member.
	Condition string
	Strategy  Strategy
}
