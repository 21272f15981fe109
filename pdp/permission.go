package pdp

import "slices"

// A permission is a compiled Permission.
type permission struct {
	name   string
	source *Permission
	*terms
}

// terms are the part of a permission that many have in common, and share, like a shape.
type terms struct {
	members  []*policy
	scopes   []string // sorted
	strategy Strategy
	kind     permissionKind
	// listsAny says that it lists some resource.
	listsAny bool
}

type permissionKind uint8

const (
	resourcePermission permissionKind = iota
	scopePermission
	umaPermission
)

func (k permissionKind) String() string { return [...]string{"resource", "scope", "uma"}[k] }

// A route is the way in which a permission comes to apply. Verdicts are combined in this order.
type route uint8

const (
	byListing route = iota + 1
	byType
	byTemplate
	byScope
)

func (r route) String() string {
	return [...]string{
		byListing:  "it lists the resource",
		byType:     "it covers the resource's type",
		byTemplate: "it lists the resource server's resource of the same type",
		byScope:    "it covers a scope that was asked for",
	}[r]
}

type applied struct {
	*permission
	route route
	// verdict is set if judged is; a permission without policies has none.
	verdict vote
	judged  bool
}

func (c *compiler) permissions() {
	e := c.engine
	sources := e.model.Permissions
	permissions := make([]permission, len(sources))
	names := make(map[string]bool, len(sources))
	allTerms := map[string]*terms{}
	for i := range sources {
		source := &sources[i]
		c.enter("permission", i, source.Name)
		if _, taken := e.policies[source.Name]; taken || names[source.Name] {
			c.fault("Name", source.Name, "another policy or permission has this name")
		}
		names[source.Name] = true
		t := &terms{
			members:  c.members(source.Policies),
			scopes:   sortedSet(source.Scopes),
			strategy: c.strategy(source.Strategy),
			listsAny: len(source.Resources)+len(source.ResourceIDs) > 0,
		}
		if source.Type() == "scope" {
			t.kind = scopePermission
		}
		permissions[i] = permission{source.Name, source, intern(allTerms, t, source.Policies, t.scopes, t.strategy, t.kind, t.listsAny)}
		c.permission(&permissions[i])
	}
}

// permission files p under everything that makes it apply.
func (c *compiler) permission(p *permission) {
	for _, target := range c.targets(p.source) {
		target.listing = appendOnce(target.listing, p)
		if r := target.resource; r.Type != "" && r.Owner == "" {
			kind := c.resourceType(r.Type)
			kind.templateListing = appendOnce(kind.templateListing, p)
		}
	}
	if p.source.ResourceType != "" && len(p.members) > 0 {
		kind := c.resourceType(p.source.ResourceType)
		kind.typed = append(kind.typed, p)
	}
	for _, scope := range p.scopes {
		lookup(c, c.scopes, "Scopes", scope, "scope")
		if !p.listsAny && p.source.ResourceType == "" {
			c.engine.byScope[scope] = append(c.engine.byScope[scope], p)
		}
	}
}

// appendOnce relies on permissions being filed one after the other.
func appendOnce(list []*permission, p *permission) []*permission {
	if len(list) > 0 && list[len(list)-1] == p {
		return list
	}
	return append(list, p)
}

func (c *compiler) targets(p *Permission) []*plan {
	var targets []*plan
	for _, name := range p.Resources {
		plans, _ := lookup(c, c.plansByName, "Resources", name, "resource")
		if i := slices.IndexFunc(plans, func(p *plan) bool { return p.resource.Owner == "" }); i >= 0 {
			plans = plans[i : i+1]
		}
		if len(plans) > 1 {
			c.fault("Resources", name, "several users own a resource %q; list the one that is meant by its id", name)
		}
		targets = append(targets, plans...)
	}
	for _, id := range p.ResourceIDs {
		if target, ok := lookup(c, c.engine.plansByID, "ResourceIDs", id, "resource with the id"); ok {
			targets = append(targets, target)
		}
	}
	return targets
}

// applying appends the permissions that apply to the resource whatever the
// scopes, each once, under the first route that reaches it.
func (r *plan) applying(list []applied) []applied {
	for _, p := range r.listing {
		list = append(list, applied{permission: p, route: byListing})
	}
	if r.kind != nil {
		for _, p := range r.kind.typed {
			if !slices.Contains(r.listing, p) {
				list = append(list, applied{permission: p, route: byType})
			}
		}
	}
	if r.inherits() {
		for _, p := range r.kind.templateListing {
			if !slices.Contains(r.listing, p) && !slices.Contains(r.kind.typed, p) {
				list = append(list, applied{permission: p, route: byTemplate})
			}
		}
	}
	return list
}

// applyingTo appends the permissions that apply to any resource with one of the sorted scopes.
func (e *Engine) applyingTo(list []applied, scopes []string) []applied {
	for i, scope := range scopes {
		for _, p := range e.byScope[scope] {
			if !slices.ContainsFunc(p.scopes, func(s string) bool { return has(scopes[:i], s) }) {
				list = append(list, applied{permission: p, route: byScope})
			}
		}
	}
	return list
}
