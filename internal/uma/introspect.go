package uma

import (
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"

	"github.com/golang-jwt/jwt/v5"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const hintRPT = "requesting_party_token"

type introspectedEntry struct {
	ResourceID   string   `json:"rsid"`
	ResourceName string   `json:"rsname,omitempty"`
	Scopes       []string `json:"scopes,omitempty"`
	// The same again, under the names of UMA 2.0.
	StandardID     string   `json:"resource_id"`
	StandardScopes []string `json:"resource_scopes"`
}

// introspect answers for RPTs, protection tokens and the provider's access tokens.
func (s *Server) introspect(c *call) error {
	form, err := c.readForm()
	if err != nil {
		return err
	}
	if err := s.authenticateClient(c, form); err != nil {
		return err
	}
	token, hint := form.Get("token"), form.Get("token_type_hint")
	if token == "" {
		return invalidRequest("Token not provided.")
	}
	if !slices.Contains([]string{"", "access_token", "refresh_token", hintRPT}, hint) {
		return invalidRequest("Unsupported token type.")
	}
	who, permissions, err := s.inspect(c, token)
	if err != nil {
		return err
	}
	if who == nil || hint == "refresh_token" {
		return c.reply(http.StatusOK, map[string]bool{"active": false})
	}
	claims, err := claimsOf(token, who)
	if err != nil {
		return err
	}
	answer := map[string]any{}
	for name, value := range claims {
		answer[name] = value
	}
	if hint == hintRPT {
		kept := []string{"jti", "typ", "acr", "aud", "exp", "iat"}
		maps.DeleteFunc(answer, func(name string, _ any) bool { return !slices.Contains(kept, name) })
		answer["permissions"] = permissions
	} else {
		// Only the answer to the hint tells what is granted now.
		delete(answer, "authorization")
		delete(answer, "permissions")
		delete(answer, "pep")
		answer["client_id"], answer["username"], answer["token_type"] = who.Client, who.Username, "Bearer"
	}
	answer["active"] = true
	return c.reply(http.StatusOK, answer)
}

// inspect returns a nil identity for a token that is not active.
func (s *Server) inspect(c *call, token string) (*pdp.Identity, []introspectedEntry, error) {
	permissions := []introspectedEntry{}
	if s.isProtectionToken(token) {
		return s.service, permissions, nil
	}
	if !isOwn(token) {
		who, err := s.Verify(c.Context(), token)
		if errors.Is(err, enforcer.ErrInvalidToken) {
			return nil, nil, nil
		}
		return who, permissions, err
	}
	r, err := s.verifyRPT(token)
	if err != nil {
		return nil, nil, nil //nolint:nilerr // a bad token is merely inactive
	}
	entries, err := s.stillGranted(c, r)
	if len(entries) == 0 {
		return nil, nil, err
	}
	for _, e := range entries {
		permissions = append(permissions, introspectedEntry{e.ResourceID, e.ResourceName, e.Scopes, e.ResourceID, append([]string{}, e.Scopes...)})
	}
	return r.identity, permissions, nil
}

// stillGranted evaluates an RPT's entries again, under the circumstances of their granting,
// so that an app that introspects sees a revocation at once.
func (s *Server) stillGranted(c *call, r *rpt) ([]entry, error) {
	x, err := s.current(c.Context())
	if err != nil {
		return nil, err
	}
	var items []item
	for _, e := range r.entries {
		resource := x.get(e.ResourceID)
		// An entry without scopes must not come to mean those that its resource has gained.
		if resource != nil && (len(e.Scopes) > 0 || len(s.o.Engine.Scopes(resource.judged)) == 0) {
			items = append(items, item{resource, e.Scopes, e.under})
		}
	}
	who := r.identity
	if r.service {
		who = s.service
	}
	return s.evaluate(c.Context(), who, items)
}

// claimsOf returns the claims of a token that has been verified, as its holder can read them.
func claimsOf(token string, who *pdp.Identity) (claimSet, error) {
	var claims signedClaims
	if !isOwn(token) {
		err := json.Unmarshal(who.Claims(), &claims.set)
		return claims.set, err
	}
	_, _, err := jwt.NewParser().ParseUnverified(token, &claims)
	return claims.set, err
}
