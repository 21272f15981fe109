package keycloak

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// Challenge implements enforcer.Ticketer. Keycloak ties a ticket to no caller and
// lets it be used again, so equal questions share one for as long as a denial is kept.
func (r *Remote) Challenge(ctx context.Context, q *enforcer.Question) (string, error) {
	client := r.o.Client
	ticket, err := r.tickets.Get(ctx, keyOf(q), r.admit(q.Caller.Identity == nil, 1), func(ctx context.Context) (string, time.Duration, error) {
		ticket, err := client.Ticket(ctx, wire.PermissionRequest{ResourceID: q.Resource.ID, Scopes: ticketScopes(q), Claims: q.Claims})
		switch refusal := api.Refusal(err); {
		case refusal.Code == "invalid_resource_id":
			r.evict(q.Resource)
			fallthrough
		case refusal.Code == "invalid_scope" && refusal.Status == http.StatusBadRequest:
			return "", r.o.Config.Cache.Deny, nil
		}
		return ticket, min(r.o.Config.Cache.Deny, halfLife(ticket)), err
	})
	if ticket == "" {
		return "", err
	}
	return fmt.Sprintf(`UMA realm="%s", as_uri=%q, ticket=%q`, url.PathEscape(client.Realm()), client.Issuer, ticket), nil
}

// ticketScopes leaves out choices that the resource lacks, for which Keycloak would refuse the whole ticket.
func ticketScopes(q *enforcer.Question) []string {
	if !q.Need.Any || q.Resource.Owner != "" {
		return q.Need.Scopes
	}
	known := slices.DeleteFunc(slices.Clone(q.Need.Scopes), func(s string) bool { return !slices.Contains(q.Resource.Scopes, s) })
	if len(known) == 0 {
		return q.Need.Scopes
	}
	return known
}
