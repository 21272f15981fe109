package pdp

import (
	"fmt"
	"strings"
)

type groupCondition struct {
	groups []Group
	claim  string
}

func (r GroupRule) compile(c *compiler) condition {
	for _, g := range r.Groups {
		if strings.Trim(g.Path, "/") == "" {
			c.fault("Groups", g.Path, "a group has no path")
		}
	}
	return &groupCondition{r.Groups, r.Claim}
}

// claimed returns the values of the policy's own claim, if it has one.
func (c *groupCondition) claimed(id *Identity) []string {
	if c.claim == "" {
		return nil
	}
	return id.claimSet().Attributes[c.claim]
}

func (c *groupCondition) test(e *evaluation) (vote, error) {
	if values := c.claimed(e.identity); len(values) > 0 {
		v := member(c.groups, values, e.identity.groupsComplete)
		if v == deny && !e.identity.claimSet().IsList(c.claim) {
			return unknown, nil
		}
		return v, nil
	}
	return e.identity.inGroups(c.groups), nil
}

func (c *groupCondition) reason(e *evaluation, v vote) string {
	values := c.claimed(e.identity)
	if len(values) == 0 {
		if values = e.identity.Groups; v == unknown && !e.identity.groupsSeen {
			return "the token does not list the caller's groups"
		}
	}
	if v == unknown {
		return fmt.Sprintf("the token's groups (%s) are not full paths, and one could be a nested group", quoted(values))
	}
	return "the caller's groups are " + quoted(values)
}

func (id *Identity) inGroups(groups []Group) vote {
	v := member(groups, id.Groups, id.groupsComplete)
	if v == deny && !id.groupsSeen && len(groups) > 0 {
		return unknown
	}
	return v
}

// member takes a bare name for a top-level group's. Unless names are known to
// be complete, one that could also be a nested group's leaves the vote unknown.
func member(groups []Group, values []string, complete bool) vote {
	v := deny
	for _, g := range groups {
		path, rooted := strings.CutPrefix(strings.TrimSuffix(g.Path, "/"), "/")
		for _, value := range values {
			name, full := strings.CutPrefix(value, "/")
			// Other providers write a/b. As in Keycloak, that is not /a/b.
			alike := full || !rooted || !strings.Contains(name, "/")
			rest, within := strings.CutPrefix(name, path)
			if alike && within && (rest == "" || g.ExtendChildren && rest[0] == '/') {
				return permit
			}
			parent, ends := strings.CutSuffix(path, name)
			if !full && !complete && (g.ExtendChildren || ends && (parent == "" || strings.HasSuffix(parent, "/"))) {
				v = unknown
			}
		}
	}
	return v
}
