package idp

import (
	"cmp"
	"maps"
	"time"

	"github.com/google/uuid"
)

// Claims are the members of a token.
type Claims map[string]any

// With returns a copy with changes laid over it. A nil value removes the claim.
func (c Claims) With(changes Claims) Claims {
	merged := Claims{}
	maps.Copy(merged, c)
	maps.Copy(merged, changes)
	maps.DeleteFunc(merged, func(_ string, value any) bool { return value == nil })
	return merged
}

// Subject returns the sub of the user with that name, which is the same in every run.
func Subject(name string) string { return uuid.NewSHA1(uuid.NameSpaceOID, []byte(name)).String() }

// Claims returns those of a new access token that the first client got for the
// named user. A user that the provider does not know has no roles.
func (p *Provider) Claims(name string) Claims {
	u, _ := p.user(name)
	u.Name = name
	var first Client
	p.mu.Lock()
	if len(p.clients) > 0 {
		first = p.clients[0]
	}
	p.mu.Unlock()
	return p.accessClaims(u, first, "")
}

// Mint signs any claims with the provider's key.
func (p *Provider) Mint(claims Claims) (string, error) { return p.keys.sign("JWT", claims) }

// commonClaims are those that every kind of token has.
func (p *Provider) commonClaims(kind, user, sessionID string) Claims {
	now := time.Now()
	c := Claims{
		"iss": p.issuer, "typ": kind, "sub": Subject(user), "jti": uuid.NewString(),
		"iat": now.Unix(), "exp": now.Add(p.lifetime).Unix(),
	}
	if sessionID != "" {
		c["sid"] = sessionID
	}
	return c
}

func profileClaims(u User, client Client) Claims {
	c := Claims{
		"azp": client.ID, "acr": "1", "preferred_username": u.Name, "name": cmp.Or(u.FullName, u.Name),
		"email": u.Name + "@example.com", "email_verified": true,
	}
	if u.Groups != nil {
		c["groups"] = u.Groups
	}
	return c
}

func (p *Provider) accessClaims(u User, client Client, sessionID string) Claims {
	clientRoles := map[string]Claims{}
	for id, roles := range u.ClientRoles {
		clientRoles[id] = Claims{"roles": roles}
	}
	return p.commonClaims("Bearer", u.Name, sessionID).With(profileClaims(u, client)).With(Claims{
		"aud":             append([]string{"account"}, client.Audiences...),
		"scope":           "openid profile email",
		"realm_access":    Claims{"roles": append([]string{}, u.Roles...)},
		"resource_access": clientRoles,
	}).With(u.Claims)
}

func (p *Provider) idClaims(u User, client Client, g grant) Claims {
	c := p.commonClaims("ID", u.Name, g.session).With(profileClaims(u, client))
	c["aud"] = client.ID
	if g.nonce != "" {
		c["nonce"] = g.nonce
	}
	return c
}
