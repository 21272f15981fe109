package enforcer

import (
	"context"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// An Authority knows an app's resources, and who may use them. An error from it,
// or from anything in its State, means that no decision can be had now.
type Authority interface {
	// Current is called for nearly every request, anonymous ones too, so it must be cheap.
	Current(ctx context.Context) (*State, error)
}

// A State is resources together with the policy that goes with them.
type State struct {
	Catalog *Catalog
	Decider Decider
	// Finder, if set, is asked for per-instance resources in place of the Catalog.
	Finder Finder
	// Locator, if set, is asked for each request's Catalog.
	Locator Locator
}

// Current makes a State the Authority that never changes.
func (s *State) Current(context.Context) (*State, error) { return s, nil }

// A Decider answers questions. The Enforcer itself checks that the answer's scopes meet the need.
type Decider interface {
	// Decide may refuse with ErrInvalidToken a token that the Verifier could not know to be revoked.
	Decide(ctx context.Context, q *Question) (Answer, error)
}

// A Finder looks up per-instance resources that no Catalog holds.
type Finder interface {
	// Find returns the resources, of any owner, with a URI that equals uri when
	// case is ignored. It is asked for an anonymous caller only to make a ticket.
	Find(ctx context.Context, uri string, anonymous bool) ([]*pdp.Resource, error)
}

// A Locator looks up resources by path, where there are too many to list.
type Locator interface {
	// Locate returns a Catalog with the resources that routes name, and with the
	// most specific one for each of the decoded paths. It is not asked when a
	// configured route without wildcards or parameters settles the request.
	Locate(ctx context.Context, paths []string, anonymous bool) (*Catalog, error)
}

// A Ticketer issues UMA permission tickets.
type Ticketer interface {
	// Challenge returns the WWW-Authenticate value with a ticket for the
	// question's resource, scopes and claims. The caller may be anonymous. It
	// returns "" where no ticket could help.
	Challenge(ctx context.Context, q *Question) (string, error)
}

// An Answer is a Decider's. The zero value denies.
type Answer struct {
	// Granted says that there is an entry for the resource, and Scopes are that entry's.
	Granted bool
	Scopes  []string
	// Permission names the permission that decided, where that is known.
	Permission string
	// Reason tells the operator what the rest does not, such as who decided and why.
	Reason string
	// RPT, if set, is the token for the upstream to get in place of the caller's.
	RPT    string
	Cached bool
	// Unsettled says that the built-in PDP refused something only because the token does not tell enough.
	Unsettled bool
	// Err is the failure of a policy, for which the answer denies.
	Err error
	// Trace answers Question.Explain.
	Trace *pdp.Trace
}
