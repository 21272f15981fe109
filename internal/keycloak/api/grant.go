package api

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// A Question asks what the holder of a token may do with one resource.
type Question struct {
	Token                    string
	ResourceID, ResourceName string
	// Scopes asks for all of the resource's when it is empty.
	Scopes []string
	Claims map[string][]string
	// WantRPT asks for a token, which costs Keycloak a signature, and not for the entries alone.
	WantRPT bool
}

// A Grant is a successful reply. Keycloak calls it a success if it granted anything at all.
type Grant struct {
	Entries []wire.Entry
	RPT     string
}

// Ask uses the uma-ticket grant. It does so as the client, since Keycloak takes
// no claims from the holder of a public client's token.
func (c *Client) Ask(ctx context.Context, q Question) (Grant, error) {
	endpoints, err := c.discover(ctx)
	if err != nil {
		return Grant{}, err
	}
	form, err := c.grantForm(q)
	if err != nil {
		return Grant{}, err
	}
	post := call{kind: "decision", url: endpoints.TokenEndpoint, contentType: "application/x-www-form-urlencoded", body: []byte(form.Encode())}
	var g Grant
	if !q.WantRPT {
		err := c.send(ctx, post, &g.Entries)
		return g, err
	}
	var reply wire.RPTResponse
	if err := c.send(ctx, post, &reply); err != nil {
		return g, err
	}
	// The token came straight from Keycloak, so it is as trustworthy as a list of entries.
	claims, ok := Payload(reply.AccessToken)
	if !ok {
		return g, errors.New("the reply holds no RPT")
	}
	if g.Entries, err = wire.Entries(claims); err != nil {
		return g, fmt.Errorf("reading the RPT: %w", err)
	}
	g.RPT = reply.AccessToken
	return g, nil
}

func (c *Client) grantForm(q Question) (url.Values, error) {
	form := url.Values{
		"grant_type":    {wire.GrantUMATicket},
		"client_id":     {c.Credentials.ClientID},
		"audience":      {c.Credentials.ClientID},
		"subject_token": {q.Token},
	}
	assertion, err := c.Credentials.assertion(c.Issuer)
	if err != nil {
		return nil, err
	}
	maps.Copy(form, assertion)
	if assertion == nil {
		form.Set("client_secret", c.Credentials.secret)
	}
	if p := q.permission(); p != "" {
		form.Set("permission", p)
	}
	if !q.WantRPT {
		form.Set("response_mode", "permissions")
	}
	if len(q.Claims) > 0 {
		claims, err := json.Marshal(q.Claims)
		if err != nil {
			return nil, err
		}
		form.Set("claim_token", base64.URLEncoding.EncodeToString(claims))
		form.Set("claim_token_format", wire.ClaimTokenJSON)
	}
	return form, nil
}

// permission spells the question as "resource#scope,scope", a syntax without
// escapes. What cannot be spelt is left out, which asks for more than is needed.
func (q Question) permission() string {
	resource := q.ResourceID
	if !KnownByID(resource) {
		resource = q.ResourceName
	}
	if resource == "" || strings.Contains(resource, "#") || strings.HasPrefix(resource, "resource-type") {
		return ""
	}
	if len(q.Scopes) == 0 || !Spellable(q.Scopes) {
		return resource
	}
	return resource + "#" + strings.Join(q.Scopes, ",")
}

// KnownByID reports whether a resource can be asked for by its id: Keycloak takes one without a dash for a name.
func KnownByID(id string) bool { return strings.Contains(id, "-") && !strings.Contains(id, "#") }

// Spellable reports whether scopes can be named in a question.
func Spellable(scopes []string) bool {
	for _, s := range scopes {
		if s == "" || strings.ContainsAny(s, ",#") {
			return false
		}
	}
	return true
}

// Payload returns the claims of a signed JWT. It verifies nothing.
func Payload(token string) ([]byte, bool) {
	parts := strings.Split(token, ".")
	if len(parts) != 3 {
		return nil, false
	}
	claims, err := jwt.NewParser().DecodeSegment(parts[1])
	return claims, err == nil
}
