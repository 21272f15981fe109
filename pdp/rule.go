package pdp

// A Rule is the condition of a policy: a value (not a pointer) of one of this
// package's …Rule types. CustomRule is the way to add more.
type Rule interface {
	// Type returns the policy type's name, such as "role".
	Type() string
	compile(c *compiler) condition
}

// A RoleRule permits a caller who has every required role, and at least one of those listed.
type RoleRule struct{ Roles []Role }

// A Role is a realm role or a client role.
type Role struct {
	// Name is "role" or "client/role", cut at the first slash; "/a/b" is the
	// realm role "a/b". With Client set, it is not cut.
	Name string
	// Client is needed only for a client whose id has a slash.
	Client   string
	Required bool
}

// A UserRule permits the callers that it lists.
type UserRule struct {
	// Users are compared with Identity.Username alone.
	Users []string
	// Subjects are compared with Identity.Subject alone.
	Subjects []string
}

// A GroupRule permits the members of any of its groups.
type GroupRule struct {
	Groups []Group
	// Claim names a top-level claim that, where it has values, is read in place of Identity.Groups.
	Claim string
}

// A Group is one group of a GroupRule.
type Group struct {
	// Path is such as "/staff/it"; without the first slash it also matches a token's "staff/it".
	Path string
	// ExtendChildren takes in the members of its subgroups.
	ExtendChildren bool
}

// A ClientRule permits a token that was issued to one of its clients.
type ClientRule struct{ Clients []string }

// A ClientScopeRule permits a token that has every required OAuth scope, and at least one of those listed.
type ClientScopeRule struct{ Scopes []ClientScope }

// A ClientScope is one OAuth scope of a ClientScopeRule.
type ClientScope struct {
	Name     string
	Required bool
}

// A RegexRule permits when a pattern matches the whole of a claim's first value.
type RegexRule struct {
	// Claim is a name, or a path such as "office.desks[0].row".
	Claim string
	// Pattern is in Java's syntax.
	Pattern string
	// Context reads a context attribute in place of a claim of the token.
	Context bool
}

// A TimeRule permits while all of the conditions that it sets hold.
type TimeRule struct {
	// NotBefore and NotAfter are "2006-01-02 15:04:05", or a date for its
	// midnight. Both are inclusive.
	NotBefore, NotAfter string

	Year, Month, DayOfMonth, Hour, Minute *Range

	// TimeZone is an IANA name; empty for the model's.
	TimeZone string
}

// A Range includes both of its ends. It does not wrap: with From above To it holds nothing.
type Range struct{ From, To int }

// An AggregateRule permits when its policies do, under its strategy. With none it denies.
type AggregateRule struct {
	Policies []string
	Strategy Strategy
}

// A ScriptRule permits when its JavaScript calls $evaluation.grant().
type ScriptRule struct {
	Code string
	// File is the name that errors give the code; nothing is read from it.
	File string
}

// An OwnerRule permits the subject who owns the resource.
type OwnerRule struct{}

// A NetworkRule permits a caller whose kc.client.network.ip_address is in one of its ranges.
type NetworkRule struct {
	// Ranges are in CIDR notation, or single addresses.
	Ranges []string
}

// An AttributeRule permits when a comparison holds.
type AttributeRule struct {
	Left Operand
	// Operator defaults to Equals.
	Operator Operator
	// Right is left empty with Exists.
	Right Operand
}

// An Operand is a list of strings. Exactly one field is set.
type Operand struct {
	// Claim is a claim of the token: a name, or else a dotted path.
	Claim string
	// Context is a context attribute.
	Context string
	// Path is a path parameter.
	Path string
	// Resource is an attribute of the resource.
	Resource string
	// Values are constants.
	Values []string
}

// An Operator compares two operands. But for Exists, it gives no answer where
// either has no value, or where it holds for only some values on the left, so
// that Negative logic does not permit there.
type Operator string

// The operators.
const (
	Equals      Operator = "equals"       // both have the same set of values
	NotEquals   Operator = "not-equals"   // they have no value in common
	In          Operator = "in"           // every value on the left is on the right
	Contains    Operator = "contains"     // every value on the right is on the left
	Intersects  Operator = "intersects"   // they have a value in common
	StartsWith  Operator = "starts-with"  // every value on the left starts with one on the right
	EndsWith    Operator = "ends-with"    // every value on the left ends with one on the right
	LessThan    Operator = "less-than"    // as decimal numbers, for every pair of values
	AtMost      Operator = "at-most"      // likewise
	GreaterThan Operator = "greater-than" // likewise
	AtLeast     Operator = "at-least"     // likewise
	Exists      Operator = "exists"       // the left has a value
)

// A CustomRule is a policy of a PolicyType that was given to Compile.
type CustomRule struct {
	// Kind is the PolicyType's name.
	Kind     string
	Settings Settings
}

// An UnsupportedRule stands in for a policy that cannot be evaluated here. It
// fails every decision that it takes part in, with ErrUnsupported.
type UnsupportedRule struct {
	// Kind is the type that the policy has where it comes from.
	Kind   string
	Reason string
}

// Type returns "role".
func (RoleRule) Type() string { return "role" }

// Type returns "user".
func (UserRule) Type() string { return "user" }

// Type returns "group".
func (GroupRule) Type() string { return "group" }

// Type returns "client".
func (ClientRule) Type() string { return "client" }

// Type returns "client-scope".
func (ClientScopeRule) Type() string { return "client-scope" }

// Type returns "regex".
func (RegexRule) Type() string { return "regex" }

// Type returns "time".
func (TimeRule) Type() string { return "time" }

// Type returns "aggregate".
func (AggregateRule) Type() string { return "aggregate" }

// Type returns "js".
func (ScriptRule) Type() string { return "js" }

// Type returns "owner".
func (OwnerRule) Type() string { return "owner" }

// Type returns "network".
func (NetworkRule) Type() string { return "network" }

// Type returns "attribute".
func (AttributeRule) Type() string { return "attribute" }

// Type returns the rule's Kind.
func (r CustomRule) Type() string { return r.Kind }

// Type returns "unsupported".
func (UnsupportedRule) Type() string { return "unsupported" }
