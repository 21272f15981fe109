package enforcer

import (
	"context"
	"errors"
	"net/http"

	"github.com/pep-proxy/pep-proxy/pathmatch"
)

// A refusal is an error that is the request's own fault, not an outage.
type refusal struct {
	outcome Outcome
	status  int
	reason  string
}

func (r *refusal) Error() string { return r.reason }

func denied(reason string) error { return &refusal{outcome: Denied, reason: reason} }

func malformed(reason string) error { return &refusal{Malformed, http.StatusBadRequest, reason} }

func denial(reason string, observe bool) ruling {
	r := ruling{Verdict: Verdict{Outcome: Denied, Reason: reason}}
	if observe {
		r.Outcome = Observed
	}
	return r
}

func failure(err error) ruling {
	v := Verdict{Outcome: Unavailable, Reason: err.Error()}
	own, isOwn := errors.AsType[*refusal](err)
	switch {
	case isOwn:
		v.Outcome, v.Status = own.outcome, own.status
	case errors.Is(err, pathmatch.ErrTie):
		v.Outcome = Denied
	case errors.Is(err, pathmatch.ErrAmbiguous):
		v.Outcome, v.Status = Malformed, http.StatusBadRequest
	case errors.Is(err, pathmatch.ErrTooLong):
		v.Outcome, v.Status = Malformed, http.StatusRequestURITooLong
	}
	return ruling{Verdict: v}
}

// respond fills in what the caller is told.
func (j *judgement) respond(ctx context.Context, r *ruling) {
	switch {
	case r.Status != 0:
	case r.Forward():
		r.Status = http.StatusOK
	case r.Outcome == Unauthenticated:
		j.respondToStranger(ctx, r)
	case r.Outcome == Denied:
		j.respondToDenied(ctx, r)
	default:
		r.Status = http.StatusServiceUnavailable
	}
}

// signsIn reports whether a stranger is sent to sign in. One whose token was refused would only bring it back.
func (j *judgement) signsIn() bool {
	return j.o.Login != nil && !j.wasRefused() && isNavigation(j.request.HTTP)
}

// wasRefused tells of a stranger that the Verifier or the Decider refused their token.
func (j *judgement) wasRefused() bool { return j.callerErr != nil || j.caller.Identity != nil }

func (j *judgement) respondToStranger(ctx context.Context, r *ruling) {
	if j.signsIn() {
		target := r.Path
		if query := j.request.HTTP.URL.RawQuery; query != "" {
			target += "?" + query
		}
		r.Status, r.Redirect = http.StatusFound, j.o.Login.SignInURL(j.request, target)
		return
	}
	r.Status, r.Challenges = http.StatusUnauthorized, j.noToken
	if j.wasRefused() {
		r.Challenges = j.badToken
	}
	// Without a ticket the plain challenge still holds.
	if challenge, _ := j.ticket(ctx, r); challenge != "" {
		r.Challenges = []string{challenge, r.Challenges[0]}
	}
}

func (j *judgement) respondToDenied(ctx context.Context, r *ruling) {
	challenge, ok := j.ticket(ctx, r)
	switch {
	case !ok:
		r.Outcome, r.Status = Unavailable, http.StatusServiceUnavailable
	case challenge != "":
		r.Status, r.Challenges = http.StatusUnauthorized, []string{challenge, j.weakToken[0]}
	case j.o.DenyRedirect != "" && r.Path != j.denyPage && !isAPICall(j.request.HTTP):
		r.Status, r.Redirect = http.StatusFound, j.o.DenyRedirect
	case j.caller.Cookie:
		r.Status = http.StatusForbidden
	default:
		r.Status, r.Challenges = http.StatusForbidden, j.weakToken
	}
}

// ticket returns the UMA challenge, if one is due, or false if that cannot be had.
func (j *judgement) ticket(ctx context.Context, r *ruling) (string, bool) {
	switch {
	case j.o.Ticketer == nil || r.question == nil || j.caller.Cookie && j.caller.Identity != nil:
		return "", true
	case j.explain:
		return "UMA", true
	}
	challenge, err := j.o.Ticketer.Challenge(ctx, r.question)
	if err != nil {
		r.Reason += "; no ticket: " + err.Error()
		return "", false
	}
	return challenge, true
}
