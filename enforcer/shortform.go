package enforcer

import (
	"fmt"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// compileShortForms gives each route with Allow a resource, in a model of their
// own: so they mean the same whoever decides the rest, and in whatever mode.
func compileShortForms(routes []*route, cacheSize int) (Decider, error) {
	var model pdp.Model
	var compiled []*route
	for _, r := range routes {
		if r.Allow == nil || r.Allow.Anyone || r.Allow.Authenticated {
			continue
		}
		compiled = append(compiled, r)
		permission := pdp.Permission{Name: "allow " + r.Path, Resources: []string{r.Path}, Strategy: pdp.Affirmative}
		for _, rule := range r.Allow.rules() {
			name := fmt.Sprintf("%ss of %s", rule.Type(), r.Path)
			model.Policies = append(model.Policies, pdp.Policy{Name: name, Rule: rule})
			permission.Policies = append(permission.Policies, name)
		}
		model.Resources = append(model.Resources, pdp.Resource{Name: r.Path})
		model.Permissions = append(model.Permissions, permission)
	}
	engine, err := pdp.Compile(model)
	if err != nil {
		return nil, err
	}
	for i, resource := range engine.Resources() {
		compiled[i].resource = resource
	}
	return NewLocal(engine, cacheSize), nil
}

func (a *Allow) rules() []pdp.Rule {
	var rules []pdp.Rule
	if len(a.Roles) > 0 {
		var rule pdp.RoleRule
		for _, name := range a.Roles {
			rule.Roles = append(rule.Roles, pdp.Role{Name: name})
		}
		rules = append(rules, rule)
	}
	if len(a.Groups) > 0 {
		var rule pdp.GroupRule
		for _, path := range a.Groups {
			rule.Groups = append(rule.Groups, pdp.Group{Path: path})
		}
		rules = append(rules, rule)
	}
	if len(a.Users)+len(a.Subjects) > 0 {
		rules = append(rules, pdp.UserRule{Users: a.Users, Subjects: a.Subjects})
	}
	if len(a.Clients) > 0 {
		rules = append(rules, pdp.ClientRule{Clients: a.Clients})
	}
	return rules
}
