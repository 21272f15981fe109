package pdp

import "time"

// A Request asks which of a resource's scopes a caller may use.
type Request struct {
	Identity *Identity
	// Resource is one of the engine's, or one registered since, which no
	// permission of the model lists. One with the ID and Owner of one of the
	// engine's is a newer version of it, and keeps its permissions.
	Resource *Resource
	// Scopes asks for all of the resource's when it is empty.
	Scopes []string
	// Context may be nil.
	Context Context
	// Time is what time policies and kc.time.date_time read; zero means now.
	Time time.Time
}

// A Context supplies context attributes: kc.*, claims, and path parameters as
// path.NAME. The engine itself answers kc.client.id, and where the context does
// not, kc.time.date_time and kc.realm.name.
// The engine reads it through these methods alone, so that a cache can record
// what a decision depends on.
type Context interface {
	// Attribute returns no values for an attribute that is absent.
	Attribute(name string) []string
	AttributeNames() []string
}

// A Decision is the entry that Keycloak would return for a Request.
type Decision struct {
	// Granted says that there is an entry. It may hold fewer scopes than were
	// asked for, or none: check Scopes.
	Granted bool
	// Scopes is sorted, and must not be changed.
	Scopes []string
	// Claims are those that scripts added to the entry.
	Claims map[string][]string
	// Permission names the permission that decided, if one did.
	Permission string
	// Err is the failure of a policy, which denies the whole request.
	Err error
	// Unsettled says that a permission counted as failed only because the
	// request does not tell enough, such as a token without its groups.
	Unsettled bool
	// Until is the first moment at which the clock alone could change the
	// decision; zero for never.
	Until time.Time
	// Volatile says that the decision read more than the Request, and must not be cached.
	Volatile bool
}
