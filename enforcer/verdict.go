package enforcer

import (
	"net/http"
	"net/netip"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A Request is an HTTP request, with what only its receiver can know.
type Request struct {
	// HTTP gives the method, query, headers and body. If a claim reads the body,
	// HTTP.Body is replaced by one that yields all of it again.
	HTTP *http.Request
	// Path is the path as it was sent, undecoded.
	Path string
	// Client is the end user's address, and Secure says that they use https.
	Client netip.Addr
	Secure bool
	// Verbatim says that an ingress forwards the request as it was sent, and
	// that its body is not at hand.
	Verbatim bool
	// Time is zero for now.
	Time time.Time

	// Caller, if it has an Identity, stands in for the request's credentials.
	Caller Caller
	// Claims, if not nil, stand in for the configured claims, so that replaying a
	// request reads no body and calls no claim source.
	Claims map[string][]string
}

// An Outcome is the kind of a verdict.
type Outcome int

// The outcomes. The zero value denies.
const (
	Denied          Outcome = iota // the caller is known, and may not
	Allowed                        // forward the request
	Observed                       // denied, and forwarded all the same
	Unauthenticated                // no valid token or login
	Malformed                      // the request cannot be judged as it stands
	Unavailable                    // no decision can be had now
)

// String returns the word for the outcome in logs and metrics.
func (o Outcome) String() string {
	return [...]string{"deny", "allow", "observe", "unauthenticated", "malformed", "unavailable"}[o]
}

// MarshalText returns String.
func (o Outcome) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// A Verdict says what to do with a request. Its slices and maps must not be changed.
type Verdict struct {
	Outcome Outcome
	// Status is 200 for a request to forward, and otherwise that of the answer.
	Status int
	// Challenges are values for WWW-Authenticate.
	Challenges []string
	// Redirect is where a 302 leads: to sign in, or to the page for denials.
	Redirect string
	// Reason is for the operator. It may reveal policy, so the caller never sees it.
	Reason string

	// Path is the path to forward, undecoded.
	Path string
	// Route is nil if none matched.
	Route  *Route
	Caller Caller
	// Resource is nil unless the route names one.
	Resource *pdp.Resource
	// Need is what the request needed, and Scopes what was granted.
	Need   Need
	Scopes []string
	// Claims are the values of the configured claims, with credentials hidden.
	Claims map[string][]string
	// Permission, RPT and Cached are the Answer's.
	Permission string
	RPT        string
	Cached     bool
}

// Forward reports whether the request may reach the app.
func (v *Verdict) Forward() bool { return v.Outcome == Allowed || v.Outcome == Observed }

// A Step is the judging of one method on one reading of the path. Most requests take one.
type Step struct {
	Method string `json:"method"`
	Path   string `json:"path"`
	// Route is the pattern that matched.
	Route    string        `json:"route"`
	Resource *pdp.Resource `json:"-"`
	Need     Need          `json:"need"`
	// Context holds the context attributes that policies could read.
	Context map[string][]string `json:"context,omitempty"`
	Outcome Outcome             `json:"outcome"`
	Scopes  []string            `json:"granted,omitempty"`
	Reason  string              `json:"reason,omitempty"`
	// Trace is nil unless the built-in PDP decided.
	Trace *pdp.Trace `json:"trace,omitempty"`
}
