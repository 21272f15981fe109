package mirror

import (
	"cmp"
	"context"
	"fmt"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
)

// Decide implements enforcer.Decider.
func (s *snapshot) Decide(ctx context.Context, q *enforcer.Question) (enforcer.Answer, error) {
	if answer, settled := s.remote.CheckRPT(q); settled {
		return answer, nil
	}
	answer, why := s.decideHere(ctx, q)
	if why == "" && s.o.Config.ForwardRPT && answer.Granted && q.Need.MetBy(answer.Scopes) {
		why = "forward-rpt needs a token that only Keycloak can issue"
	}
	switch {
	case why != "":
		return s.refer(ctx, q, why)
	case q.Explain && answer.Granted && q.Need.MetBy(answer.Scopes):
		answer.Reason = "the mirror granted it"
	case q.Explain:
		answer.Reason = "the mirror denied it"
	default:
		s.decided.Add(1)
		s.offerSample(q, answer)
	}
	return answer, nil
}

// decideHere returns the answer that Keycloak would give, or why that is in doubt.
func (s *snapshot) decideHere(ctx context.Context, q *enforcer.Question) (answer enforcer.Answer, why string) {
	if why := s.whyReferred(q.Resource); why != "" {
		return answer, why
	}
	if !api.Spellable(q.Need.Scopes) {
		return answer, "a scope's name has a comma or a #, so Keycloak is asked for all of them"
	}
	c := s.callerOf(q.Caller)
	if why := c.doubt(s.plans[q.Resource].personal); why != "" {
		return answer, why
	}
	// Keycloak would hear of the claims, but not of the client's address or the path's parameters.
	answer, err := s.local.Decide(ctx, &enforcer.Question{
		Caller: enforcer.Caller{Identity: c.identity}, Resource: q.Resource, Need: q.Need, Claims: q.Claims, Time: q.Time, Explain: q.Explain,
	})
	if err = cmp.Or(err, answer.Err); err != nil {
		return answer, "a policy failed here: " + err.Error()
	}
	if answer.Unsettled {
		return answer, "the token does not tell all that a policy asks"
	}
	return answer, ""
}

func (s *snapshot) refer(ctx context.Context, q *enforcer.Question, why string) (enforcer.Answer, error) {
	if !q.Explain {
		s.referred.Add(1)
	}
	answer, err := s.remote.Ask(ctx, q)
	if err != nil {
		return answer, fmt.Errorf("left to Keycloak, since %s: %w", why, err)
	}
	answer.Reason += "; it was asked since " + why
	return answer, nil
}
