package keycloak

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

var errNoToken = errors.New("only Keycloak can decide this, and it needs the caller's token: claims are not enough")

// A decision is Keycloak's answer, or its refusal of the token.
type decision struct {
	answer  enforcer.Answer
	invalid error
}

// Decide implements enforcer.Decider.
func (r *Remote) Decide(ctx context.Context, q *enforcer.Question) (enforcer.Answer, error) {
	if answer, settled := r.CheckRPT(q); settled {
		return answer, nil
	}
	return r.Ask(ctx, q)
}

// Ask returns Keycloak's decision, from the cache unless an explanation is wanted.
func (r *Remote) Ask(ctx context.Context, q *enforcer.Question) (enforcer.Answer, error) {
	if q.Explain && q.Caller.Token != "" {
		return r.AskAfresh(ctx, q)
	}
	key := keyOf(q)
	key.caller = q.Caller.Identity.Digest()
	if d, ok := r.decisions.Peek(key); ok {
		d.answer.Cached = true
		return d.answer, d.invalid
	}
	if q.Caller.Token == "" {
		return enforcer.Answer{}, errNoToken
	}
	d, err := r.decisions.Get(ctx, key, nil, func(ctx context.Context) (decision, time.Duration, error) {
		d, err := r.obtain(ctx, q)
		return d, r.lifetime(q, d.answer), err
	})
	if err != nil {
		return enforcer.Answer{}, err
	}
	return d.answer, d.invalid
}

// AskAfresh returns Keycloak's decision, and neither reads nor fills the cache.
func (r *Remote) AskAfresh(ctx context.Context, q *enforcer.Question) (enforcer.Answer, error) {
	d, err := r.obtain(ctx, q)
	if err != nil {
		return enforcer.Answer{}, err
	}
	return d.answer, d.invalid
}

func (r *Remote) obtain(ctx context.Context, q *enforcer.Question) (decision, error) {
	grant, err := r.o.Client.Ask(ctx, api.Question{
		Token: q.Caller.Token, ResourceID: q.Resource.ID, ResourceName: q.Resource.Name,
		Scopes: q.Need.Scopes, Claims: q.Claims, WantRPT: r.o.Config.ForwardRPT,
	})
	if err == nil {
		return decision{answer: answerOf(grant, q)}, nil
	}
	refusal := api.Refusal(err)
	badRequest := refusal.Status == http.StatusBadRequest
	var d decision
	switch {
	case refusal.Status == http.StatusForbidden && refusal.Code == "access_denied":
		d.answer.Reason = "Keycloak denied it"
	case badRequest && refusal.Code == "invalid_scope":
		d.answer.Reason = fmt.Sprintf("Keycloak knows none of the scopes %q", q.Need.Scopes)
	case badRequest && refusal.Code == "invalid_resource" && !api.KnownByID(q.Resource.ID):
		d.answer.Reason = "Keycloak takes an id without a dash for a name, and found nothing by this resource's name and scopes"
	case badRequest && refusal.Code == "invalid_resource":
		d.answer.Reason = "Keycloak no longer has the resource"
		r.evict(q.Resource)
	case badRequest && refusesToken(refusal):
		d.invalid = fmt.Errorf("%w: Keycloak no longer accepts it (%s)", enforcer.ErrInvalidToken, refusal.Description)
	default:
		return d, fmt.Errorf("no decision from Keycloak: %w", err)
	}
	return d, nil
}

// refusesToken tells the caller's fault from the client's, which has the same code.
func refusesToken(e wire.Error) bool {
	return e.Code == "unauthorized_client" && (e.Description == "Invalid identity" || e.Description == "Invalid signature")
}

// answerOf takes only what was asked for, on the very resource: a name may stand for several.
func answerOf(g api.Grant, q *enforcer.Question) enforcer.Answer {
	var a enforcer.Answer
	for _, e := range g.Entries {
		if e.ResourceID == q.Resource.ID {
			a.Granted, a.RPT = true, g.RPT
			a.Scopes = append(a.Scopes, among(e.Scopes, q.Need)...)
		}
	}
	slices.Sort(a.Scopes)
	a.Scopes = slices.Compact(a.Scopes)
	switch {
	case !a.Granted:
		a.Reason = "Keycloak granted nothing on this resource"
	case !q.Need.MetBy(a.Scopes):
		a.Reason = fmt.Sprintf("Keycloak granted only the scopes %q", a.Scopes)
	default:
		a.Reason = "Keycloak granted it"
	}
	return a
}

// among returns the granted scopes that were needed, sorted; all of them if none was.
func among(granted []string, need enforcer.Need) []string {
	scopes := slices.DeleteFunc(slices.Clone(granted), func(s string) bool {
		return len(need.Scopes) > 0 && !slices.Contains(need.Scopes, s)
	})
	slices.Sort(scopes)
	return scopes
}

func (r *Remote) lifetime(q *enforcer.Question, a enforcer.Answer) time.Duration {
	life := r.o.Config.Cache.Deny
	if a.Granted && q.Need.MetBy(a.Scopes) {
		life = r.o.Config.Cache.Allow
	}
	if expires := q.Caller.Identity.Expires; !expires.IsZero() {
		life = min(life, time.Until(expires))
	}
	if a.RPT != "" {
		life = min(life, halfLife(a.RPT))
	}
	return life
}
