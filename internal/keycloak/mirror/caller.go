package mirror

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// A caller is a token as Keycloak reads it, whatever `oidc:` says of claims and introspection.
type caller struct {
	identity *pdp.Identity
	// referred says why the token settles nothing, if that is so.
	referred string
	// service says that it may be a service account's, which Keycloak knows by another id than sub.
	service bool
	// pairwise says that sub may be made for one client, and so not be the user's id.
	pairwise bool
}

func (m *Mirror) callerOf(c enforcer.Caller) *caller {
	key := c.Identity.Digest()
	if known, ok := m.callers.Get(key); ok {
		return known
	}
	read := readCaller(c)
	if c.Token != "" {
		m.callers.Add(key, read)
	}
	return read
}

func readCaller(c enforcer.Caller) *caller {
	id, err := pdp.NewIdentity(keycloak.TokenClaims(c), pdp.IdentityOptions{})
	if err != nil {
		return &caller{referred: "the token's claims cannot be read"}
	}
	text := func(claim string) string { return strings.Join(id.Claim(claim), " ") }
	origin, signed := keycloak.OriginOf(text("jti")), c.Token != ""
	if origin.Lightweight || signed && id.Subject == "" {
		return &caller{referred: "the token is lightweight"}
	}
	subject, err := uuid.Parse(id.Subject)
	return &caller{
		identity: id,
		service: origin.ClientCredentials || text("client_id")+text("clientId") != "" ||
			strings.HasPrefix(id.Username, "service-account-") || signed && text("sid")+text("session_state") == "",
		pairwise: err == nil && subject.Version() == 3,
	}
}

// doubt says why the token does not settle one of the policies, if that is so.
func (c *caller) doubt(policies []*pdp.Policy) string {
	if c.referred != "" {
		return c.referred
	}
	for _, policy := range policies {
		var why string
		switch rule := policy.Rule.(type) {
		case pdp.UserRule:
			why = c.doubtOfUser(rule)
		case pdp.GroupRule:
			groups := c.identity.Claim(rule.Claim)
			if len(groups) == 0 || slices.ContainsFunc(groups, func(g string) bool { return !strings.HasPrefix(g, "/") }) {
				why = fmt.Sprintf("needs full paths of groups in the claim %q, and the token has none", rule.Claim)
			}
		}
		if why != "" {
			return fmt.Sprintf("policy %q %s", policy.Name, why)
		}
	}
	return ""
}

func (c *caller) doubtOfUser(rule pdp.UserRule) string {
	if c.pairwise {
		return "lists users by id, and the token's subject may be pairwise"
	}
	for _, listed := range rule.Subjects {
		switch subject := c.identity.Subject; {
		case listed == subject && c.service:
			return "lists a service account, which Keycloak knows by another id"
		case listed != subject && strings.Contains(listed, subject):
			return "lists an id that contains the caller's, which Keycloak takes for a match"
		}
	}
	return ""
}
