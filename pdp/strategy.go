package pdp

// A Strategy turns several votes into one. The zero value is Unanimous.
type Strategy int

// The strategies.
const (
	Unanimous   Strategy = iota // no member denies
	Affirmative                 // some member permits
	Consensus                   // permits outnumber denials
)

// String returns the strategy's name in lower case.
func (s Strategy) String() string { return nameOf(s, "unanimous", "affirmative", "consensus") }
