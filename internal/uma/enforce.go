package uma

import (
	"cmp"
	"context"
	"fmt"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// Verify implements enforcer.Verifier: it accepts the provider's access tokens, and the
// RPTs that came from them. Tickets, protection tokens and the RPTs that the app gets in
// its own name open no path.
func (s *Server) Verify(ctx context.Context, token string) (*pdp.Identity, error) {
	if !isOwn(token) {
		identity, err := s.o.Provider.Verify(ctx, token)
		if err != nil {
			return nil, err
		}
		s.see(ctx, identity)
		return identity, nil
	}
	r, err := s.verifyRPT(token)
	if err != nil {
		return nil, fmt.Errorf("%w: not a valid RPT of this app: %w", enforcer.ErrInvalidToken, err)
	}
	if r.service {
		return nil, fmt.Errorf("%w: the RPT was issued to the app itself, not to a caller", enforcer.ErrInvalidToken)
	}
	return r.identity, nil
}

// Current implements enforcer.Authority. It fails rather than give stale grants.
func (s *Server) Current(ctx context.Context) (*enforcer.State, error) {
	if err := s.feed.Fresh(ctx); err != nil {
		return nil, err
	}
	return s.index.Load().state, nil
}

// Decide implements enforcer.Decider. Policies always run on the actual request, so an
// RPT adds only its pushed claims, and what has been revoked is refused.
func (s *Server) Decide(ctx context.Context, q *enforcer.Question) (enforcer.Answer, error) {
	var proof *entry
	if isOwn(q.Caller.Token) {
		r, err := s.verifyRPT(q.Caller.Token)
		if err != nil {
			return enforcer.Answer{Reason: "the RPT is no longer valid: " + err.Error()}, nil //nolint:nilerr // a denial, not an outage
		}
		proof = r.entryFor(cmp.Or(q.Resource.ID, q.Resource.Name))
	}
	if proof != nil {
		q.Pushed = proof.under.Pushed
	}
	answer, err := s.o.Local.Decide(ctx, q)
	// The holder of a browser login never sees a token, so could not trade a ticket for one.
	if err != nil || !answer.Granted || s.o.Config.Tickets != TicketsAlways || q.Caller.Cookie {
		return answer, err
	}
	if q.Explain && q.Caller.Token == "" {
		answer.Reason = "tickets is always, so the caller must first trade a ticket for an RPT"
		return answer, nil
	}
	if proof == nil || !q.Need.MetBy(proof.Scopes) {
		return enforcer.Answer{Reason: "tickets is always, and the token is not an RPT for this resource and these scopes", Trace: answer.Trace}, nil
	}
	answer.Scopes = intersect(answer.Scopes, proof.Scopes)
	return answer, nil
}

// Seeing returns a Login that also makes those who sign in known to the server.
func (s *Server) Seeing(login enforcer.Login) enforcer.Login { return seeingLogin{login, s} }

type seeingLogin struct {
	enforcer.Login
	server *Server
}

func (l seeingLogin) Identify(ctx context.Context, r enforcer.Request) (enforcer.Caller, error) {
	caller, err := l.Login.Identify(ctx, r)
	if err == nil && caller.Identity != nil {
		l.server.see(ctx, caller.Identity)
	}
	return caller, err
}
