package authz

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func (c *converter) convertPermission(p *Policy) {
	about := Note{Kind: "permission", Name: p.Name}
	to := pdp.Permission{
		Name: p.Name, Description: p.Description, Strategy: c.strategy(about, p),
		ResourceType: p.Config["defaultResourceType"],
	}
	if oneOf(c, about, "logic", p.Logic, pdp.Positive, pdp.Negative) == pdp.Negative {
		c.note(about, "its logic is NEGATIVE, which Keycloak ignores on a permission; so it is left out")
	}
	scopes := c.links(about, p.Scopes, p.Config, "scopes")
	switch {
	case p.Type == "scope":
		to.Scoped = len(scopes) == 0
		for _, ref := range scopes {
			name, ok := c.scopes[ref]
			if !ok {
				c.fail(about, "there is no scope %q", ref)
			}
			to.Scopes = append(to.Scopes, name)
		}
	case p.Type == "resource" && len(scopes) > 0:
		c.note(about, "it lists scopes, which Keycloak ignores on a resource permission; so they are left out")
	}

	lost := c.addResources(about, &to, c.links(about, p.Resources, p.Config, "resources"))
	if p.Type == "uma" {
		lost = errors.New("it is an owner's permission, which only Keycloak can evaluate")
	} else {
		var err error
		to.Policies, err = c.members(about, p)
		lost = cmp.Or(lost, err)
	}
	if lost != nil {
		to.Policies = append(to.Policies, c.standIn(about, p, lost))
	}
	c.model.Permissions = append(c.model.Permissions, to)
}

// standIn adds a policy that makes a lost permission deny, and returns its name.
func (c *converter) standIn(about Note, p *Policy, reason error) string {
	name := c.freeName(p.Name + " (not carried over)")
	c.model.Policies = append(c.model.Policies, pdp.Policy{Name: name, Rule: c.lose(about, p, reason)})
	return name
}

func (c *converter) freeName(name string) string {
	for c.policies[name] != nil {
		name += "'"
	}
	return name
}

// links returns what a policy refers to: the list of its own, or else the one in its Config.
func (c *converter) links(about Note, own []string, config Config, key string) []string {
	if own != nil {
		return own
	}
	refs, err := list[string](config, key)
	if err != nil {
		c.fail(about, "%v", err)
	}
	return refs
}

// members names the policies of a permission or an aggregate. The error says why it is lost.
func (c *converter) members(about Note, p *Policy) (members []string, lost error) {
	for _, ref := range c.links(about, p.Policies, p.Config, "applyPolicies") {
		switch member := c.policies[ref]; {
		case member == nil:
			c.fail(about, "there is no policy %q", ref)
		case member.isPermission():
			lost = fmt.Errorf("it has the permission %q among its policies", member.Name)
		default:
			members = append(members, member.Name)
		}
	}
	return members, lost
}

// addResources lists resources in a permission: by name, where that is clear. The error says why it is lost.
func (c *converter) addResources(about Note, to *pdp.Permission, refs []string) (lost error) {
	for _, ref := range refs {
		found := c.resourcesByName[ref]
		if r, ok := c.resourcesByID[ref]; ok {
			found = []*pdp.Resource{r}
		}
		own := slices.IndexFunc(found, func(r *pdp.Resource) bool { return r.Owner == "" })
		switch {
		case len(found) == 0:
			c.fail(about, "there is no resource %q", ref)
		case len(found) > 1 && own >= 0:
			c.note(about, "users too own a resource %q; as in Keycloak's import, the resource server's is taken to be meant", ref)
			found = found[own : own+1]
		case len(found) > 1:
			lost = fmt.Errorf("several users own a resource %q, and the export does not say whose is meant", ref)
		}
		for _, r := range found {
			if r.Owner == "" || len(c.resourcesByName[r.Name]) == 1 {
				to.Resources = append(to.Resources, r.Name)
			} else {
				to.ResourceIDs = append(to.ResourceIDs, r.ID)
			}
		}
	}
	return lost
}
