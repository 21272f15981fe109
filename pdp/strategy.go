package pdp

// A Strategy turns several votes into one. The zero value is Unanimous.
type Strategy int

// The strategies.
const (
	Unanimous   Strategy = iota // no member denies
	Affirmative                 // some member permits
	Consensus                   // permits outnumber denials
)
