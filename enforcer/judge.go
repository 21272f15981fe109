package enforcer

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// publicPatience is how long a public path waits to learn who calls.
const publicPatience = time.Second

// A judgement is the state of one request on its way to a verdict.
type judgement struct {
	*Enforcer
	request Request
	path    pathmatch.Path
	explain bool
	steps   []Step

	// What follows is fetched on first need.
	state      *State
	identified bool
	caller     Caller
	callerErr  error
	body       *capturedBody
}

// A ruling is the verdict on one method and one reading of the path.
type ruling struct {
	Verdict
	// question is set if a ticket could help.
	question *Question
	trace    *pdp.Trace
}

func (j *judgement) run(ctx context.Context) Verdict {
	if j.request.Time.IsZero() {
		j.request.Time = time.Now()
	}
	r := j.rule(ctx)
	r.Path, r.Caller = j.path.String(), j.caller
	j.respond(ctx, &r)
	return r.Verdict
}

func (j *judgement) rule(ctx context.Context) ruling {
	var err error
	if j.path, err = parsePath(j.request.Path); err != nil {
		return failure(err)
	}
	var methodSpace [2]string
	methods, err := appendMethods(methodSpace[:0], j.request.HTTP)
	if err != nil {
		return failure(err)
	}
	var matchSpace [2]match
	matches, err := j.selectRoutes(ctx, matchSpace[:0])
	tie := errors.Is(err, pathmatch.ErrTie)
	if err != nil && !tie {
		return failure(err)
	}
	if len(matches) > 0 && j.o.AllowPreflight && len(methods) == 1 && isPreflight(j.request.HTTP) {
		return ruling{Verdict: Verdict{Outcome: Allowed, Route: &matches[0].Value.Route, Reason: "a CORS preflight"}}
	}

	if arePublic(matches, methods) {
		j.identifyBriefly(ctx)
	} else if j.identifyOnce(ctx); j.caller.Identity == nil {
		return j.ruleOnStranger(ctx, matches, methods[len(methods)-1])
	}
	switch {
	case tie:
		return denial(err.Error(), j.o.Observe)
	case len(matches) == 0:
		return denial("no route matches the path", j.o.Observe)
	}

	// Every reading must pass with every method. The usual one speaks for an allow.
	var result ruling
	for i, m := range matches {
		for k, method := range methods {
			r := j.ruleOn(ctx, m, method)
			j.note(&r, m, method)
			if !r.Forward() {
				return r
			}
			if i+k == 0 || r.Outcome == Observed && result.Outcome == Allowed {
				result = r
			}
		}
	}
	result.Route = &matches[0].Value.Route
	return result
}

func (j *judgement) selectRoutes(ctx context.Context, space []match) ([]match, error) {
	matches, err := pathmatch.Select(space, j.path, j.matchOptions(), &j.routes)
	// No resource's URI can beat a literal route, so such a path needs no Authority.
	settled := len(matches) == 1 && matches[0].Pattern.IsLiteral() && matches[0].Path() == j.request.Path
	if j.o.ResourceRoutes && !settled {
		state, stateErr := j.current(ctx)
		if stateErr != nil {
			return nil, stateErr
		}
		matches, err = state.Catalog.selectRoutes(space, j.path, j.matchOptions(), &j.routes)
	}
	if err != nil {
		return nil, err
	}
	if j.path.HasEncodedSlash() && (len(matches) == 0 || !matches[0].Value.EncodedSlashes) {
		return nil, malformed("the path holds an encoded slash, and its route does not set encoded-slashes")
	}
	return matches, nil
}

func (j *judgement) matchOptions() pathmatch.Options {
	return pathmatch.Options{Case: j.o.Case, Verbatim: j.request.Verbatim}
}

// current returns the one State by which the whole request is judged.
func (j *judgement) current(ctx context.Context) (*State, error) {
	if j.state != nil {
		return j.state, nil
	}
	state, err := j.o.Authority.Current(ctx)
	if err != nil {
		return nil, err
	}
	if state.Locator != nil {
		j.identifyOnce(ctx)
		located := *state
		if located.Catalog, err = state.Locator.Locate(ctx, j.path.Readings(), j.caller.Identity == nil); err != nil {
			return nil, err
		}
		state = &located
	}
	j.state = state
	return state, nil
}

func arePublic(matches []match, methods []string) bool {
	for _, m := range matches {
		if slices.ContainsFunc(methods, func(method string) bool { return !m.Value.isPublic(method) }) {
			return false
		}
	}
	return len(matches) > 0
}

func (j *judgement) identifyOnce(ctx context.Context) {
	if !j.identified {
		j.caller, j.callerErr = j.identify(ctx, &j.request)
		j.identified = true
	}
}

// identifyBriefly lets a public page greet its caller, without depending on the provider.
func (j *judgement) identifyBriefly(ctx context.Context) {
	if h := j.request.HTTP.Header; h["Authorization"] != nil || j.o.Login != nil && h["Cookie"] != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, publicPatience)
		defer cancel()
	}
	j.identifyOnce(ctx)
}

func (j *judgement) ruleOnStranger(ctx context.Context, matches []match, method string) ruling {
	r := ruling{Verdict: Verdict{Outcome: Unauthenticated, Reason: "the request has no token or login"}}
	switch err := j.callerErr; {
	case errors.Is(err, ErrInvalidToken):
		r.Reason = err.Error()
	case errors.Is(err, ErrCrossOrigin):
		r = ruling{Verdict: Verdict{Outcome: Denied, Status: http.StatusForbidden, Reason: err.Error()}}
	case err != nil:
		r = failure(err)
	}
	if len(matches) == 0 {
		return r
	}
	m := matches[0]
	r.Route = &m.Value.Route
	if r.Outcome == Unauthenticated && j.o.Ticketer != nil && !j.signsIn() && m.Value.Allow == nil && m.Value.admits(method) {
		// Without a question there is no ticket, and the plain challenge still holds.
		if r.question, _ = j.ask(ctx, m, method); r.question != nil {
			r.Resource, r.Need = r.question.Resource, r.question.Need
		}
	}
	j.note(&r, m, method)
	return r
}

func (j *judgement) ruleOn(ctx context.Context, m match, method string) ruling {
	rt := m.Value
	var r ruling
	switch {
	case !rt.admits(method):
		r = denial("the route does not list the method", false)
	case rt.Allow != nil && (rt.Allow.Anyone || rt.Allow.Authenticated):
		r.Outcome = Allowed
	case rt.Allow != nil:
		r = decide(ctx, j.short, j.question(m, rt.resource, Need{}))
		r.Resource, r.question = nil, nil
	default:
		q, err := j.ask(ctx, m, method)
		if err != nil {
			r = failure(err)
			break
		}
		r = decide(ctx, j.state.Decider, q)
		r.Claims = j.claimsOf(rt).redact(q.Claims)
	}
	r.Route = &rt.Route
	if r.Outcome == Denied && (rt.Observe || rt.isImplied() && j.o.Observe) {
		r.Outcome = Observed
	}
	return r
}

func decide(ctx context.Context, d Decider, q *Question) ruling {
	need := q.Need
	a, err := d.Decide(ctx, q)
	if err != nil {
		r := ruling{Verdict: Verdict{Outcome: Unavailable, Reason: err.Error(), Resource: q.Resource, Need: need}}
		if errors.Is(err, ErrInvalidToken) {
			r.Outcome = Unauthenticated
		}
		return r
	}
	r := ruling{question: q, trace: a.Trace, Verdict: Verdict{
		Resource: q.Resource, Need: need, Permission: a.Permission, Reason: a.Reason, Cached: a.Cached,
	}}
	switch {
	case a.Granted && a.Err == nil && need.MetBy(a.Scopes):
		r.Outcome, r.Scopes, r.RPT = Allowed, a.Scopes, a.RPT
	case r.Reason != "":
	case a.Unsettled:
		r.Reason = "the token or request lacks something that a policy reads, such as the groups claim"
	case a.Granted:
		r.Reason = "not all of the needed scopes were granted"
	default:
		r.Reason = "no permission grants the request"
	}
	return r
}

func (j *judgement) note(r *ruling, m match, method string) {
	if !j.explain {
		return
	}
	step := Step{
		Method: method, Path: m.Path(), Route: m.Pattern.String(), Resource: r.Resource, Need: r.Need,
		Outcome: r.Outcome, Scopes: r.Scopes, Reason: r.Reason, Trace: r.trace,
	}
	if r.question != nil {
		shown := *r.question
		shown.Claims = r.Claims
		step.Context = map[string][]string{}
		for _, name := range shown.AttributeNames() {
			step.Context[name] = shown.Attribute(name)
		}
	}
	j.steps = append(j.steps, step)
}
