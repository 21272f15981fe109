package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// columns are an app's map. Each node leads to nodes of the next column, and an
// aggregate policy to other policies.
type columns struct {
	Routes      []node `json:"route"`
	Resources   []node `json:"resource"`
	Permissions []node `json:"permission"`
	Policies    []node `json:"policy"`
}

type node struct {
	Name string `json:"name"`
	// Key is set where Name may not be unique.
	Key         string   `json:"key,omitempty"`
	Type        string   `json:"type,omitempty"`
	Tone        Tone     `json:"tone,omitempty"`
	Summary     string   `json:"summary,omitempty"`
	Description string   `json:"description,omitempty"`
	Facts       []fact   `json:"facts,omitempty"`
	Code        string   `json:"code,omitempty"`
	Example     *example `json:"example,omitempty"`
	Next        []int    `json:"next,omitempty"`
}

type fact struct {
	Label  string   `json:"label"`
	Values []string `json:"values"`
}

// add notes a fact, unless it has no value.
func (n *node) add(label string, values ...string) {
	if len(values) > 1 || len(values) == 1 && values[0] != "" {
		n.Facts = append(n.Facts, fact{label, values})
	}
}

func graphOf(app *config.App, policy Policy) columns {
	engine := policy.Engine
	if engine == nil {
		return columns{Routes: routeNodes(app, nil)}
	}
	model := engine.Model()
	c := columns{Routes: routeNodes(app, engine.Resources())}
	policies, permissions := map[string]int{}, map[string]int{}
	for i, p := range model.Policies {
		policies[p.Name] = i
	}
	for _, p := range model.Policies {
		c.Policies = append(c.Policies, policyNode(p, policies))
	}
	for i := range model.Permissions {
		permissions[model.Permissions[i].Name] = i
		c.Permissions = append(c.Permissions, permissionNode(&model.Permissions[i], policies))
	}
	for _, r := range engine.Resources() {
		n := resourceNode(r, engine.Scopes(r))
		if why := policy.Referred[r]; why != "" {
			n.Type, n.Tone, n.Description = "Keycloak", Warn, "Keycloak decides this one: "+why
		}
		for _, p := range engine.Permissions(r) {
			n.Next = append(n.Next, permissions[p.Name])
		}
		c.Resources = append(c.Resources, n)
	}
	return c
}

func resourceNode(r *pdp.Resource, scopes []string) node {
	n := node{Name: r.Name, Description: r.DisplayName, Summary: cmp.Or(strings.Join(scopes, ", "), "no scopes")}
	if r.Owner != "" {
		n.Key, n.Type = cmp.Or(r.ID, r.Owner+"/"+r.Name), "owned"
	}
	n.add("Type", r.Type)
	n.add("URIs", r.URIs...)
	n.add("Scopes", scopes...)
	n.add("Owner", r.Owner)
	for _, name := range slices.Sorted(maps.Keys(r.Attributes)) {
		n.add("Attribute "+name, r.Attributes[name]...)
	}
	return n
}

func permissionNode(p *pdp.Permission, policies map[string]int) node {
	n := node{Name: p.Name, Description: p.Description, Next: indexes(p.Policies, policies)}
	covers := "every scope"
	if p.Type() == "scope" {
		covers = cmp.Or(strings.Join(p.Scopes, ", "), "no scope")
	}
	n.Summary = covers + " by " + combination(p.Strategy, p.Policies)
	n.add("Resources", slices.Concat(p.Resources, p.ResourceIDs)...)
	n.add("Resource type", p.ResourceType)
	n.add("Scopes", p.Scopes...)
	n.add("Strategy", p.Strategy.String())
	return n
}

func policyNode(p pdp.Policy, policies map[string]int) node {
	n := node{Name: p.Name, Description: p.Description, Type: p.Rule.Type(), Summary: whom(p.Rule)}
	if p.Logic == pdp.Negative {
		n.Type, n.Tone, n.Summary = "not "+n.Type, Warn, "unless: "+n.Summary
	}
	switch rule := p.Rule.(type) {
	case pdp.AggregateRule:
		n.Next = indexes(rule.Policies, policies)
		n.add("Strategy", rule.Strategy.String())
	case pdp.ScriptRule:
		n.Code = rule.Code
	case pdp.UnsupportedRule:
		n.Tone = Warn
	}
	return n
}

func indexes(names []string, index map[string]int) []int {
	var found []int
	for _, name := range names {
		if i, ok := index[name]; ok {
			found = append(found, i)
		}
	}
	return found
}
