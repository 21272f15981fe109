// Package wire holds the JSON forms of Keycloak's Authorization Services, for
// both the client of a real Keycloak and the built-in UMA server.
package wire

import "strconv"

// Values of the token endpoint's parameters.
//
//nolint:gosec // names of formats, not credentials
const (
	GrantUMATicket = "urn:ietf:params:oauth:grant-type:uma-ticket"
	// ClaimTokenJSON marks a claim_token that, despite the name, is base64 of a JSON object.
	ClaimTokenJSON = "urn:ietf:params:oauth:token-type:jwt"
	// ClaimTokenIDToken marks a claim_token that is an ID token.
	ClaimTokenIDToken = "http://openid.net/specs/openid-connect-core-1_0.html#IDToken"
)

// Discovery is the part of uma2-configuration that UMA clients act on.
type Discovery struct {
	Issuer                       string `json:"issuer"`
	TokenEndpoint                string `json:"token_endpoint"`
	IntrospectionEndpoint        string `json:"introspection_endpoint"`
	JWKSURI                      string `json:"jwks_uri"`
	ResourceRegistrationEndpoint string `json:"resource_registration_endpoint"`
	PermissionEndpoint           string `json:"permission_endpoint"`
	PolicyEndpoint               string `json:"policy_endpoint"`
}

// A PermissionRequest is one element of the array that asks for a ticket.
type PermissionRequest struct {
	ResourceID string              `json:"resource_id,omitempty"`
	Scopes     []string            `json:"resource_scopes,omitempty"`
	Claims     map[string][]string `json:"claims,omitempty"`
}

// A TicketResponse answers an array of PermissionRequest.
type TicketResponse struct {
	Ticket string `json:"ticket"`
}

// An RPTResponse answers the uma-ticket grant when no response_mode is given.
type RPTResponse struct {
	Upgraded         bool   `json:"upgraded"`
	AccessToken      string `json:"access_token"`
	ExpiresIn        int    `json:"expires_in"`
	RefreshExpiresIn int    `json:"refresh_expires_in"`
	RefreshToken     string `json:"refresh_token,omitempty"`
	TokenType        string `json:"token_type"`
	NotBeforePolicy  int    `json:"not-before-policy"`
}

// An Error is a refusal: its HTTP status and its body.
type Error struct {
	Status      int    `json:"-"`
	Code        string `json:"error"`
	Description string `json:"error_description,omitempty"`
}

func (e *Error) Error() string {
	s := "status " + strconv.Itoa(e.Status)
	if e.Code != "" {
		s += " " + e.Code
	}
	if e.Description != "" {
		s += ": " + e.Description
	}
	return s
}
