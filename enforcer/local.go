package enforcer

import (
	"context"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// maxReadBytes bounds the attribute values in one cache entry, since callers choose some of them.
const maxReadBytes = 1024

// Local is the Decider that asks the built-in PDP. Its cache never changes an
// answer: it belongs to one version of the policy, and an entry counts only for
// the same identity, resource, scopes and context attributes that the decision
// read, until the token expires or a time policy could flip.
type Local struct {
	engine *pdp.Engine
	cache  *lru.Cache[decisionKey, *decision]
}

type decisionKey struct {
	identity [32]byte
	resource *pdp.Resource
	scopes   string
}

type decision struct {
	answer      Answer
	scopes      []string
	from, until time.Time
	reads       []read
	// names is what AttributeNames gave, if the decision asked.
	names      []string
	askedNames bool
}

type read struct {
	name   string
	values []string
}

// NewLocal returns a Local that remembers up to cacheSize decisions; none if that is not positive.
func NewLocal(engine *pdp.Engine, cacheSize int) *Local {
	l := &Local{engine: engine}
	if cacheSize > 0 {
		l.cache, _ = lru.New[decisionKey, *decision](cacheSize) // fails for no other size
	}
	return l
}

// Len returns the number of cached decisions.
func (l *Local) Len() int {
	if l.cache == nil {
		return 0
	}
	return l.cache.Len()
}

// Decide implements Decider. A failing policy is a denial, not an error.
func (l *Local) Decide(ctx context.Context, q *Question) (Answer, error) {
	r := pdp.Request{Identity: q.Caller.Identity, Resource: q.Resource, Scopes: q.Need.Scopes, Context: q, Time: q.Time}
	if r.Time.IsZero() {
		r.Time = time.Now()
	}
	if q.Explain {
		d, trace := l.engine.Explain(ctx, r)
		answer := answerOf(d)
		answer.Trace = trace
		return answer, nil
	}
	if l.cache == nil {
		return answerOf(l.engine.Decide(ctx, r)), nil
	}
	key := decisionKey{r.Identity.Digest(), r.Resource, strings.Join(r.Scopes, " ")}
	if known, ok := l.cache.Get(key); ok && known.holds(q, r.Time) {
		return known.answer, nil
	}
	recorded := &recorder{context: q, decision: &decision{scopes: r.Scopes, from: r.Time, until: r.Identity.Expires}}
	r.Context = recorded
	d := l.engine.Decide(ctx, r)
	answer := answerOf(d)
	// A failure, such as a time-out, may not happen again.
	if entry := recorded.decision; !d.Volatile && d.Err == nil && recorded.size <= maxReadBytes {
		if !d.Until.IsZero() && (entry.until.IsZero() || d.Until.Before(entry.until)) {
			entry.until = d.Until
		}
		// Time policies read the wall clock, which may be set back or forth.
		entry.from, entry.until = entry.from.Round(0), entry.until.Round(0)
		entry.answer = answer
		entry.answer.Cached = true
		l.cache.Add(key, entry)
	}
	return answer, nil
}

func answerOf(d pdp.Decision) Answer {
	if d.Err != nil {
		return Answer{Permission: d.Permission, Reason: d.Err.Error(), Err: d.Err}
	}
	return Answer{Granted: d.Granted, Scopes: d.Scopes, Permission: d.Permission, Unsettled: d.Unsettled}
}

func (d *decision) holds(q *Question, now time.Time) bool {
	if now.Before(d.from) || !d.until.IsZero() && !now.Before(d.until) || !slices.Equal(d.scopes, q.Need.Scopes) {
		return false
	}
	for _, r := range d.reads {
		if !slices.Equal(r.values, q.Attribute(r.name)) {
			return false
		}
	}
	return !d.askedNames || slices.Equal(d.names, q.AttributeNames())
}

// A recorder notes what a decision reads of its context.
type recorder struct {
	context  pdp.Context
	decision *decision
	size     int
}

func (r *recorder) Attribute(name string) []string {
	values := r.context.Attribute(name)
	if r.size <= maxReadBytes && !slices.ContainsFunc(r.decision.reads, func(o read) bool { return o.name == name }) {
		r.size += len(name) + 1
		r.decision.reads = append(r.decision.reads, read{name, r.keep(values)})
	}
	return values
}

func (r *recorder) AttributeNames() []string {
	names := r.context.AttributeNames()
	r.decision.names, r.decision.askedNames = r.keep(names), true
	return names
}

// keep copies values, which may be small parts of a large request.
func (r *recorder) keep(values []string) []string {
	kept := make([]string, len(values))
	for i, v := range values {
		kept[i] = strings.Clone(v)
		r.size += len(v) + 1
	}
	return kept
}
