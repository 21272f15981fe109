package uma

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const grantClientCredentials = "client_credentials"

// A tokenRequest is a uma-ticket grant, read and authenticated.
type tokenRequest struct {
	*call
	form url.Values
	who  *pdp.Identity
	// ticket and previous are nil unless they were sent.
	ticket   *ticket
	previous *rpt
	under    *circumstances
}

func (s *Server) token(c *call) error {
	form, err := c.readForm()
	if err != nil {
		return err
	}
	switch form.Get("grant_type") {
	case grantClientCredentials:
		return s.issueProtectionToken(c, form)
	case wire.GrantUMATicket:
		r, err := s.readTokenRequest(c, form)
		if err != nil {
			return err
		}
		return s.grant(r)
	case "":
		return invalidRequest("Missing form parameter: grant_type")
	}
	return refuse(http.StatusBadRequest, "unsupported_grant_type", "Unsupported grant_type: users sign in at %s", s.o.Issuer)
}

func (s *Server) grant(r *tokenRequest) error {
	plan, err := s.plan(r)
	if err != nil {
		return err
	}
	entries, err := s.evaluate(r.Context(), r.who, plan.items)
	if err != nil {
		return err
	}
	denial := "not_authorized"
	var submitErr error
	if r.ticket != nil && flag(r.form, "submit_request", true) {
		denial, submitErr = "request_submitted", s.submit(r, entries)
	}
	if len(entries) == 0 || r.previous != nil && !plan.metBy(entries) {
		return cmp.Or(submitErr, refuse(http.StatusForbidden, "access_denied", "%s", denial))
	}
	if !flag(r.form, "response_include_resource_name", true) {
		for i := range entries {
			entries[i].ResourceName = ""
		}
	}
	switch r.form.Get("response_mode") {
	case "decision":
		return r.reply(http.StatusOK, map[string]bool{"result": true})
	case "permissions":
		permissions := make([]wire.Entry, len(entries))
		for i, e := range entries {
			permissions[i] = e.Entry
		}
		return r.reply(http.StatusOK, permissions)
	case "":
		token, lifetime, err := s.issueRPT(r.who, entries)
		if err != nil {
			return err
		}
		upgraded := r.previous != nil && !slices.ContainsFunc(r.previous.entries, func(old entry) bool {
			return !holds(entries, old.ResourceID, old.Scopes)
		})
		return r.reply(http.StatusOK, wire.RPTResponse{
			AccessToken: token, TokenType: "Bearer", ExpiresIn: int(lifetime.Seconds()), Upgraded: upgraded,
		})
	}
	return invalidRequest("Invalid response_mode")
}

func (s *Server) readTokenRequest(c *call, form url.Values) (r *tokenRequest, err error) {
	r = &tokenRequest{call: c, form: form}
	if c.user, err = s.requester(c, form); err != nil {
		return nil, err
	}
	r.who = cmp.Or(c.user, s.service)
	if c.index, err = s.current(c.Context()); err != nil {
		return nil, err
	}
	switch audience := form.Get("audience"); {
	case form.Has("ticket"):
		if r.ticket, err = s.parseTicket(form.Get("ticket")); err != nil {
			return nil, err
		}
		more := slices.DeleteFunc(sortedSet(strings.Fields(form.Get("scope"))), func(scope string) bool { return !c.index.knowsScope(scope) })
		for i, asked := range r.ticket.Permissions {
			r.ticket.Permissions[i].Scopes = sortedSet(slices.Concat(asked.Scopes, more))
		}
	case audience == "":
		return nil, invalidRequest("You must provide the issuedFor")
	case audience != s.o.ClientID:
		return nil, invalidRequest("Unknown resource server id: [%.255s]", audience)
	}
	if raw := form.Get("rpt"); raw != "" {
		if r.previous, err = s.verifyRPT(raw); err != nil && !errors.Is(err, jwt.ErrTokenExpired) {
			return nil, refuse(http.StatusForbidden, "invalid_rpt", "RPT signature is invalid")
		}
	}
	r.under, err = r.circumstances()
	return r, err
}

// requester returns the user who asks, or nil if the app asks in its own name.
func (s *Server) requester(c *call, form url.Values) (*pdp.Identity, error) {
	if token := c.bearer(); token != "" {
		return s.identify(c, token, errInvalidBearer)
	}
	if err := s.authenticateClient(c, form); err != nil {
		return nil, err
	}
	if form.Get("claim_token") != "" && isIDTokenFormat(form.Get("claim_token_format")) {
		// It may lack the roles that a negative policy looks for.
		return nil, refuse(http.StatusBadRequest, "invalid_claim_token", "An ID token is not accepted: send the access token as subject_token")
	}
	if !form.Has("subject_token") {
		return nil, nil
	}
	return s.identify(c, form.Get("subject_token"), refuse(http.StatusBadRequest, "unauthorized_client", "Invalid identity"))
}

func isIDTokenFormat(format string) bool {
	return format == "" || strings.EqualFold(strings.Replace(format, "https:", "http:", 1), wire.ClaimTokenIDToken)
}

func (r *tokenRequest) circumstances() (*circumstances, error) {
	pushed, err := parseClaimToken(r.form.Get("claim_token_format"), r.form.Get("claim_token"))
	if err != nil {
		return nil, err
	}
	client, err := r.app.Client(r.Request)
	if err != nil {
		return nil, invalidRequest("The client's address cannot be told")
	}
	under := &circumstances{Client: client, UserAgent: r.Header["User-Agent"], Pushed: pushed}
	if t := r.ticket; t != nil {
		under.Pushed, under.Params = merged(pushed, t.Claims), t.refusal.Params
		// A ticket can be handed on, but what a claim source said of one caller is not true of another.
		if t.refusal.Subject == "" || t.refusal.Subject == r.who.Subject {
			under.Configured = t.refusal.Configured
		}
	}
	under.Pushed = r.unreserved(under.Pushed)
	return under, nil
}

// unreserved returns the pushed claims less those that no caller may replace or fill in.
func (c *call) unreserved(pushed attributes) attributes {
	kept := maps.Clone(pushed)
	maps.DeleteFunc(kept, func(name string, _ []string) bool { return c.app.Reserved(name) })
	return kept
}

// parseClaimToken reads pushed claims: despite the format's name, base64 of a JSON object.
func parseClaimToken(format, token string) (attributes, error) {
	switch {
	case token == "" || isIDTokenFormat(format):
		return nil, nil
	case !strings.EqualFold(format, wire.ClaimTokenJSON):
		return nil, invalidRequest("Claim token format [%.255s] not supported", format)
	}
	// Clients use either alphabet, with or without padding; an unescaped + arrives as a space.
	token = strings.NewReplacer("+", "-", " ", "-", "/", "_", "=", "").Replace(token)
	decoded, err := base64.RawURLEncoding.DecodeString(token)
	if len(decoded) > maxPushedBytes {
		return nil, invalidRequest("The claims are larger than %d bytes", maxPushedBytes)
	}
	var claims attributes
	if err != nil || json.Unmarshal(decoded, &claims) != nil {
		return nil, invalidRequest("Invalid claims")
	}
	return claims, nil
}
