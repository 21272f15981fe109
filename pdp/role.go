package pdp

import (
	"errors"
	"fmt"
	"strings"
)

// A requirement is one role or OAuth scope that a policy lists.
type requirement struct {
	// name is spelt as in Identity.Roles, and client is the length of its "client/".
	name     string
	client   int
	required bool
}

func newRole(r Role) requirement {
	if r.Client != "" {
		return requirement{r.Client + "/" + r.Name, len(r.Client) + 1, r.Required}
	}
	if name, ok := strings.CutPrefix(r.Name, "/"); ok {
		return requirement{name, 0, r.Required}
	}
	return requirement{r.Name, strings.IndexByte(r.Name, '/') + 1, r.Required}
}

func (id *Identity) hasRole(r requirement) bool {
	for i, client := range id.roleClients {
		if id.Roles[i] == r.name && (client == r.client || client == asWritten) {
			return true
		}
	}
	return false
}

func (id *Identity) hasScope(r requirement) bool {
	for scope := range strings.SplitSeq(id.scope, " ") {
		if scope == r.name {
			return true
		}
	}
	return false
}

type requirements []requirement

// met asks for every required entry, and at least one of all.
func (rs requirements) met(id *Identity, holds func(*Identity, requirement) bool) bool {
	some := false
	for _, r := range rs {
		if holds(id, r) {
			some = true
		} else if r.required {
			return false
		}
	}
	return some
}

func (rs requirements) explain(id *Identity, holds func(*Identity, requirement) bool) string {
	var held, all []string
	for _, r := range rs {
		if holds(id, r) {
			held = append(held, r.name)
		} else if r.required {
			return fmt.Sprintf("the token lacks %q, which is required", r.name)
		}
		all = append(all, r.name)
	}
	switch {
	case len(held) > 0:
		return "the token has " + quoted(held)
	case len(all) == 0:
		return "it lists nothing"
	case len(all) == 1:
		return "the token lacks " + quoted(all)
	}
	return "the token has none of " + quoted(all)
}

type roleCondition struct{ requirements }

func (r RoleRule) compile(c *compiler) condition {
	roles := make(requirements, len(r.Roles))
	for i, role := range r.Roles {
		if roles[i] = newRole(role); len(roles[i].name) == roles[i].client {
			c.fault("Roles", role.Name, "a role has no name")
		}
	}
	return &roleCondition{roles}
}

func (c *roleCondition) test(e *evaluation) (vote, error) {
	return voteOf(c.met(e.identity, (*Identity).hasRole)), nil
}

func (c *roleCondition) reason(e *evaluation, _ vote) string {
	return c.explain(e.identity, (*Identity).hasRole)
}

type clientScopeCondition struct{ requirements }

func (r ClientScopeRule) compile(c *compiler) condition {
	scopes := make(requirements, len(r.Scopes))
	for i, scope := range r.Scopes {
		if scope.Name == "" || strings.Contains(scope.Name, " ") {
			c.fault("Scopes", scope.Name, "%q is not the name of one OAuth scope", scope.Name)
		}
		scopes[i] = requirement{name: scope.Name, required: scope.Required}
	}
	return &clientScopeCondition{scopes}
}

func (c *clientScopeCondition) test(e *evaluation) (vote, error) {
	if e.identity.scope == "" && len(c.requirements) > 0 {
		return deny, errors.New("the token has no scope claim")
	}
	return voteOf(c.met(e.identity, (*Identity).hasScope)), nil
}

func (c *clientScopeCondition) reason(e *evaluation, _ vote) string {
	return c.explain(e.identity, (*Identity).hasScope)
}
