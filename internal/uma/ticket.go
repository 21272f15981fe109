package uma

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/golang-jwt/jwt/v5"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// A ticket says what is asked for. It is stored nowhere, and grants nothing.
type ticket struct {
	standardClaims
	Permissions []wire.Entry `json:"permissions"`
	// Claims were pushed by whoever asked for the ticket.
	Claims attributes `json:"claims,omitempty"`
	// Sealed is a refusal, since claims may hold what their sources tell nobody else.
	Sealed []byte `json:"pep,omitempty"`

	refusal refusal
}

// A refusal is what a ticket remembers of the request that the enforcer refused.
type refusal struct {
	// Subject is for whom the claims were resolved; empty for an anonymous caller.
	Subject    string     `json:"sub,omitempty"`
	Params     attributes `json:"params,omitempty"`
	Configured attributes `json:"claims,omitempty"`
}

func (r refusal) fits() bool {
	encoded, err := json.Marshal(r)
	return err == nil && len(encoded) <= maxCarriedBytes
}

// Challenge implements enforcer.Ticketer. It writes nothing, so anonymous callers cost no storage.
func (s *Server) Challenge(_ context.Context, q *enforcer.Question) (string, error) {
	t := ticket{
		Permissions: []wire.Entry{{ResourceID: cmp.Or(q.Resource.ID, q.Resource.Name), Scopes: q.Need.Scopes}},
		refusal:     refusal{Params: q.Params(), Configured: q.Claims},
	}
	if q.Caller.Identity != nil {
		t.refusal.Subject = q.Caller.Identity.Subject
	}
	// What does not fit is missing only at the token endpoint: policies run again on the actual request.
	if !t.refusal.fits() {
		t.refusal.Configured = nil
	}
	if !t.refusal.fits() {
		t.refusal.Params = nil
	}
	signed, err := s.signTicket(t)
	if err != nil {
		return "", err
	}
	return `UMA realm="` + s.realm + `", as_uri="` + s.issuer + `", ticket="` + signed + `"`, nil
}

func (s *Server) signTicket(t ticket) (string, error) {
	k, err := s.signer()
	if err != nil {
		return "", err
	}
	t.standardClaims = s.standardClaims(s.o.Config.TicketLifetime)
	t.Client = s.o.ClientID
	if len(t.refusal.Params)+len(t.refusal.Configured) > 0 {
		if t.Sealed, err = seal(k, t.refusal); err != nil {
			return "", err
		}
	}
	return k.sign(asTicket, t)
}

func (s *Server) parseTicket(raw string) (*ticket, error) {
	t := new(ticket)
	k, err := s.parse(asTicket, raw, t)
	if err == nil && t.Sealed != nil {
		t.refusal, err = unseal[refusal](k, t.Sealed)
	}
	switch {
	case errors.Is(err, jwt.ErrTokenExpired):
		return nil, refuse(http.StatusForbidden, "invalid_ticket", "Invalid permission ticket.")
	case err != nil:
		return nil, refuse(http.StatusForbidden, "invalid_ticket", "Ticket verification failed")
	}
	return t, nil
}

// createTicket serves POST permission.
func (s *Server) createTicket(c *call) error {
	var requests []wire.PermissionRequest
	if err := c.decode(&requests); err != nil {
		return err
	}
	if len(requests) == 0 || len(requests) > maxTicketItems {
		return refuse(http.StatusBadRequest, "invalid_permission_request", "Ask for 1 to %d permissions.", maxTicketItems)
	}
	var t ticket
	for _, request := range requests {
		entry, err := s.ticketEntry(c, request)
		if err != nil {
			return err
		}
		t.Permissions, t.Claims = append(t.Permissions, entry), merged(t.Claims, request.Claims)
	}
	if sizeOf(t.Claims) > maxPushedBytes {
		return invalidRequest("the claims are larger than %d bytes", maxPushedBytes)
	}
	signed, err := s.signTicket(t)
	if err != nil {
		return err
	}
	return c.reply(http.StatusCreated, wire.TicketResponse{Ticket: signed})
}

func (s *Server) ticketEntry(c *call, request wire.PermissionRequest) (wire.Entry, error) {
	entry := wire.Entry{Scopes: sortedSet(request.Scopes)}
	known := c.index.knowsScope
	if name := request.ResourceID; name != "" {
		r := cmp.Or(c.index.get(name), c.index.first(nameTerm(c.owner(), name)), c.index.first(nameTerm("", name)))
		if r == nil {
			return entry, refuse(http.StatusBadRequest, "invalid_resource_id", "Resource set with id [%s] does not exist.", name)
		}
		entry.ResourceID = r.ID
		effective := s.o.Engine.Scopes(r.judged)
		known = func(scope string) bool { return slices.Contains(effective, scope) }
	} else if len(entry.Scopes) == 0 {
		return entry, refuse(http.StatusBadRequest, "invalid_resource_id", "Resource id or name not provided.")
	}
	for _, scope := range entry.Scopes {
		if !known(scope) {
			return entry, refuse(http.StatusBadRequest, "invalid_scope", "Scope [%s] is invalid", scope)
		}
	}
	return entry, nil
}
