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

// A vote has three values. Unknown stands for "either, for all that the request
// tells", and survives negation.
type vote uint8

const (
	deny vote = iota
	permit
	unknown
)

func voteOf(permits bool) vote {
	if permits {
		return permit
	}
	return deny
}

func (v vote) negated() vote {
	if v == unknown {
		return unknown
	}
	return voteOf(v == deny)
}

func (v vote) effect() Effect { return [...]Effect{deny: Deny, permit: Permit, unknown: Unknown}[v] }

// A tally counts votes by value.
type tally [3]int

// decide is unknown only if the unknown votes could turn the outcome.
func (s Strategy) decide(t tally) vote {
	switch {
	case s.passes(t[permit], t[deny]+t[unknown]):
		return permit
	case s.passes(t[permit]+t[unknown], t[deny]):
		return unknown
	}
	return deny
}

func (s Strategy) passes(permits, denials int) bool {
	switch s {
	case Unanimous:
		return denials == 0
	case Affirmative:
		return permits > 0
	case Consensus:
		return permits > denials
	}
	return false
}
