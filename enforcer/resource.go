package enforcer

import (
	"context"
	"fmt"
	"slices"

	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// ask works out the resource, scopes and claims for a route that is not in short form.
func (j *judgement) ask(ctx context.Context, m match, method string) (*Question, error) {
	state, err := j.current(ctx)
	if err != nil {
		return nil, err
	}
	resource, err := j.resourceOf(state.Catalog, m)
	if err != nil {
		return nil, err
	}
	scopes := resource.Scopes
	instance, err := j.instanceOf(ctx, state, resource, m)
	if err != nil {
		return nil, err
	}
	if instance != nil {
		resource, scopes = instance, scopesOf(instance, resource)
	}
	rule := &m.Value.Route
	if m.Value.isImplied() {
		rule = &Route{MethodAsScope: j.o.MethodAsScope}
	}
	q := j.question(m, resource, rule.need(method, scopes))
	if q.Claims = j.request.Claims; q.Claims == nil {
		if q.Claims, err = j.resolveClaims(ctx, m, method); err != nil {
			return nil, err
		}
	}
	return q, nil
}

func (j *judgement) question(m match, resource *pdp.Resource, need Need) *Question {
	return &Question{
		Caller: j.caller, Resource: resource, Need: need, Time: j.request.Time, Explain: j.explain,
		Client: j.request.Client, UserAgent: j.request.HTTP.Header["User-Agent"], Realm: j.o.Realm,
		match: m, reserved: j.reserved,
	}
}

func (j *judgement) resourceOf(c *Catalog, m match) (*pdp.Resource, error) {
	rt := m.Value
	if rt.resource == nil && rt.Resource != "" {
		if r := c.named(rt.Resource); r != nil {
			return r, nil
		}
		return nil, denied(fmt.Sprintf("resource %q does not exist", rt.Resource))
	}
	if rt.resource == nil {
		var err error
		if rt, err = j.routeByURI(c, m); err != nil {
			return nil, err
		}
	}
	if rt.unusable != "" {
		return nil, denied(rt.unusable)
	}
	return rt.resource, nil
}

// routeByURI finds the resource for a configured route that names none.
func (j *judgement) routeByURI(c *Catalog, m match) (*route, error) {
	matches, err := c.selectRoutes(nil, j.path, j.matchOptions(), &pathmatch.Table[*route]{})
	if err != nil {
		return nil, err
	}
	matches = slices.DeleteFunc(matches, func(o match) bool { return o.Path() != m.Path() })
	switch len(matches) {
	case 0:
		return nil, denied("no resource has a URI that matches the path")
	case 1:
		return matches[0].Value, nil
	}
	if matches[0].Value.resource != matches[1].Value.resource {
		return nil, malformed("the path's last slash could change its resource")
	}
	return matches[0].Value, nil
}

// instanceOf returns the resource that stands in for a route's at this path, if one does.
func (j *judgement) instanceOf(ctx context.Context, state *State, general *pdp.Resource, m match) (*pdp.Resource, error) {
	stem := m.Stem()
	if general.Type == "" && stem == "" {
		return nil, nil
	}
	path := m.Path()
	instance, err := j.instanceAt(ctx, state, general, m, path)
	if instance == nil && err == nil && stem != "" && stem != path {
		return j.instanceAt(ctx, state, general, m, stem)
	}
	return instance, err
}

func (j *judgement) instanceAt(ctx context.Context, state *State, general *pdp.Resource, m match, uri string) (*pdp.Resource, error) {
	finder := state.Finder
	if finder == nil {
		finder = state.Catalog
	}
	candidates, err := finder.Find(ctx, uri, j.caller.Identity == nil)
	if err != nil {
		return nil, err
	}
	var found *pdp.Resource
	for _, c := range candidates {
		if !standsIn(c, general, m) {
			continue
		}
		if j.o.Case != pathmatch.Insensitive && !slices.ContainsFunc(c.URIs, func(u string) bool { return asPath(u) == uri }) {
			if j.o.Case == pathmatch.Sensitive {
				continue
			}
			return nil, malformed("the path would select another resource if case were ignored")
		}
		if found != nil {
			return nil, denied(fmt.Sprintf("resources %q and %q tie: both have the path as their URI", found.Name, c.Name))
		}
		found = c
	}
	return found, nil
}

// standsIn reports whether a resource may take the place of a route's. A user can
// make a resource at any URI, so theirs must be of the type that the route protects.
func standsIn(instance, general *pdp.Resource, m match) bool {
	sameType := general.Type != "" && instance.Type == general.Type
	if instance.Owner != "" {
		return sameType
	}
	return instance.Name != general.Name && !m.Pattern.IsLiteral() && (sameType || m.Stem() != "")
}

// scopesOf returns an instance's scopes, with those that a user's resource inherits.
func scopesOf(instance, general *pdp.Resource) []string {
	if instance.Owner == "" && len(instance.Scopes) > 0 {
		return instance.Scopes
	}
	scopes := slices.Clip(general.Scopes)
	for _, s := range instance.Scopes {
		if !slices.Contains(scopes, s) {
			scopes = append(scopes, s)
		}
	}
	return scopes
}
