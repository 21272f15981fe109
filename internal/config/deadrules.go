package config

import (
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// warnOfPolicies warns of dead and risky rules, once the configuration is known to be sound.
func (l *loader) warnOfPolicies(apps []*appForm) {
	users := map[*loadedPolicy][]*appForm{}
	for _, f := range apps {
		if f.policy != nil {
			users[f.policy] = append(users[f.policy], f)
		}
	}
	for _, f := range apps {
		if f.policy == nil || users[f.policy][0] != f {
			continue
		}
		r := review{loader: l, loadedPolicy: f.policy, apps: users[f.policy], own: ownResources(&f.policy.model)}
		r.registers = slices.ContainsFunc(r.apps, func(f *appForm) bool { return f.UMA != nil })
		r.reviewRules()
		r.reviewRoutes()
	}
}

// reviewed warns of what shows in a policy without an app.
func (l *loader) reviewed(p *loadedPolicy) *Policy {
	if p.Engine != nil {
		r := review{loader: l, loadedPolicy: p, own: ownResources(&p.model)}
		r.reviewRules()
	}
	return p.Policy
}

// A review looks over one policy, as the apps that share it use it.
type review struct {
	*loader
	*loadedPolicy
	apps []*appForm
	own  map[string]*pdp.Resource
	// registers says that resources and shares may be added at run time.
	registers bool
}

func (r *review) reviewRules() {
	switch at := r.origin("", 0).at("mode"); r.model.Mode {
	case pdp.Permissive:
		r.warn(at, "is permissive, so a resource without permissions is open to everyone who signs in")
	case pdp.Disabled:
		r.warn(at, "is disabled, so every resource is open to everyone who signs in")
	case pdp.Enforcing:
	}
	r.reviewPolicies()
	r.reviewPermissions()
}

func (r *review) reviewPolicies() {
	var named []string
	for _, p := range r.model.Permissions {
		named = append(named, p.Policies...)
	}
	used := map[string]bool{}
	for _, p := range r.Engine.Policies(named...) {
		used[p.Name] = true
	}
	for i, p := range r.model.Policies {
		if !used[p.Name] && !r.registers {
			r.warn(r.origin(kindPolicy, i).place, "no permission uses it")
		}
		// The notes on an export have told of what it lost.
		if _, lost := p.Rule.(pdp.UnsupportedRule); lost && r.Keycloak {
			continue
		}
		if key, risk := riskOf(p); risk != "" {
			r.warn(r.origin(kindPolicy, i).at(key), "%s", risk)
		}
	}
}

func (r *review) reviewPermissions() {
	types := map[string]bool{}
	for _, resource := range r.model.Resources {
		types[resource.Type] = true
	}
	typeNames := sortedOnce(types)
	for i, p := range r.model.Permissions {
		switch o := r.origin(kindPermission, i); {
		case len(p.Policies) == 0:
			r.warn(o.place, "has no policies, so it neither grants nor denies")
		case len(p.Resources)+len(p.ResourceIDs)+len(p.Scopes) == 0 && p.ResourceType == "":
			r.warn(o.place, "applies to nothing; give it resources, resource-type or scopes")
		case p.ResourceType != "" && !types[p.ResourceType] && !r.registers:
			r.warn(o.at("resource-type"), "no resource has the type %s%s", quote(p.ResourceType),
				r.didYouMean(p.ResourceType, typeNames()))
		case len(p.ResourceIDs) == 0:
			r.reviewScopesOf(p, o)
		}
	}
}

func (r *review) reviewScopesOf(p pdp.Permission, o origin) {
	var had []string
	for _, name := range p.Resources {
		if r.own[name] == nil {
			return
		}
		had = append(had, r.own[name].Scopes...)
	}
	for _, scope := range p.Scopes {
		if len(p.Resources) > 0 && !slices.Contains(had, scope) {
			r.warn(o.at("scopes").element(scope), "none of its resources has the scope %s%s", quote(scope), r.didYouMean(scope, had))
		}
	}
}

func (r *review) reviewRoutes() {
	named := map[string]bool{}
	uris := newReach()
	for _, resource := range r.own {
		for _, uri := range resource.URIs {
			uris.add(uri)
		}
	}
	byURI, byParameter := newReach(), newReach()
	for _, f := range r.apps {
		if f.ResourceRoutes {
			byURI.add("/")
		}
		if len(f.Paths) == 0 && (!f.ResourceRoutes || len(uris.stems) == 0) {
			r.warn(f.own, "there are no routes%s, so every request is refused; add paths, or resources with uris", f.in())
		}
		for i := range f.Paths {
			switch p := &f.Paths[i]; {
			case p.byURI() && !uris.meets(p.Path):
				r.warn(p.place, "has neither allow nor resource, and no resource has a URI there%s, so it denies everybody", f.in())
			case p.byURI():
				byURI.add(p.Path)
			case p.Allow == nil:
				named[p.Resource] = true
				byParameter.add(p.Path)
				r.reviewNeeds(p, f.Routes[i].MethodAsScope)
			}
		}
	}
	for i := range r.model.Resources {
		resource := &r.model.Resources[i]
		routed := named[resource.Name] || slices.ContainsFunc(resource.URIs, func(uri string) bool {
			return byURI.meets(uri) || !strings.ContainsAny(uri, "*{") && byParameter.meets(uri)
		})
		switch at := r.origin(kindResource, i).place; {
		case resource.Owner != "":
		case !routed && len(resource.URIs) > 0:
			r.warn(at, "protects nothing: no path names it, and its uris are not routes without resource-routes: true")
		case routed && len(r.Engine.Permissions(resource)) == 0 && r.isClosed(resource):
			r.warn(at, "no permission applies to it, so it denies everybody")
		}
	}
}

// isClosed reports that nothing but the model's permissions can grant a resource.
func (r *review) isClosed(resource *pdp.Resource) bool {
	return r.model.Mode == pdp.Enforcing && (!r.registers || resource.Type == "")
}

// reviewNeeds finds scopes that a path needs and no permission can grant.
func (r *review) reviewNeeds(p *pathForm, methodAsScope bool) {
	resource := r.own[p.Resource]
	permissions := r.Engine.Permissions(resource)
	if len(permissions) == 0 || !r.isClosed(resource) {
		return
	}
	check := func(scope string, at place) {
		grants := func(p *pdp.Permission) bool { return p.Type() == "resource" || slices.Contains(p.Scopes, scope) }
		if slices.Contains(resource.Scopes, scope) && !slices.ContainsFunc(permissions, grants) {
			r.warn(at, "needs the scope %s, which no permission grants", quote(scope))
		}
	}
	p.eachScope(check)
	if !p.has("methods") && !p.has("scopes") && !methodAsScope {
		for _, scope := range resource.Scopes {
			check(scope, p.place)
		}
	}
}

// A reach tells, generously, whether a pattern can match a path that one of a set does.
// It compares the directories that they have before their first wildcard.
type reach struct{ stems, above map[string]bool }

func newReach() reach { return reach{map[string]bool{}, map[string]bool{}} }

func (r reach) add(pattern string) {
	dirs := directories(pattern)
	for _, dir := range dirs {
		r.above[dir] = true
	}
	r.stems[dirs[len(dirs)-1]] = true
}

func (r reach) meets(pattern string) bool {
	dirs := directories(pattern)
	return r.above[dirs[len(dirs)-1]] || slices.ContainsFunc(dirs, func(dir string) bool { return r.stems[dir] })
}

// directories returns "", "/a" and "/a/b" for "/a/b/{id}/c".
func directories(pattern string) []string {
	dirs := []string{""}
	for segment := range strings.FieldsFuncSeq(strings.ToLower(uriPattern(pattern)), func(r rune) bool { return r == '/' }) {
		if strings.ContainsAny(segment, "*{") {
			break
		}
		dirs = append(dirs, dirs[len(dirs)-1]+"/"+segment)
	}
	return dirs
}
