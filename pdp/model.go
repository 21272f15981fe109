package pdp

import "time"

// A Model is everything that a resource server decides by. The order of its
// lists never changes what is granted.
type Model struct {
	// ClientID names the resource server.
	ClientID string
	// ServerID is the owner that scripts see on the resource server's own
	// resources, and the id of its service account. It defaults to ClientID.
	ServerID string
	Mode     Mode
	// Strategy combines permissions: Unanimous or Affirmative.
	Strategy Strategy
	// TimeZone is the IANA name of the zone of kc.time.date_time; empty for UTC.
	TimeZone string
	// ScriptTimeout bounds one run of a script; zero means 250 ms, and a second is the most.
	ScriptTimeout time.Duration
	// Scopes need list only those that no resource has, or that have more than a name.
	Scopes      []Scope
	Resources   []Resource
	Policies    []Policy
	Permissions []Permission
}

// A Mode says what happens where no permission applies.
type Mode int

// The modes.
const (
	Enforcing  Mode = iota // deny
	Permissive             // grant, unless the resource's owner manages access to it
	Disabled               // grant everything, and run no policy
)

// String returns the mode's name in lower case.
func (m Mode) String() string { return nameOf(m, "enforcing", "permissive", "disabled") }

// A Scope is something that can be done with a resource.
type Scope struct {
	Name        string
	DisplayName string
	IconURI     string
}

// A Policy is a named condition on the caller or the request.
type Policy struct {
	// Name is unique among policies and permissions.
	Name        string
	Description string
	Logic       Logic
	Rule        Rule
}

// Logic says whether a policy's vote is turned round.
type Logic int

// The kinds of logic. Negative never turns a failure or an unknown into a permit.
const (
	Positive Logic = iota
	Negative
)

// String returns the logic's name in lower case.
func (l Logic) String() string { return nameOf(l, "positive", "negative") }

// A Permission ties policies to resources and scopes. With Scopes it is
// Keycloak's scope permission, and without them its resource permission.
type Permission struct {
	// Name is unique among policies and permissions.
	Name        string
	Description string
	// Resources are names. Where several resources have one, it means the resource server's own.
	Resources []string
	// ResourceIDs lists more resources, by ID.
	ResourceIDs []string
	// ResourceType makes the permission apply to every resource of that type.
	ResourceType string
	Scopes       []string
	// Scoped makes it a scope permission even with no Scopes, which grants none.
	Scoped   bool
	Policies []string
	Strategy Strategy
}

// Type returns "scope" or "resource".
func (p *Permission) Type() string {
	if p.Scoped || len(p.Scopes) > 0 {
		return "scope"
	}
	return "resource"
}

func nameOf[T ~int](value T, names ...string) string {
	if value < 0 || int(value) >= len(names) {
		return "invalid"
	}
	return names[value]
}
