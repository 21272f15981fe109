package enforcer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// hidden replaces a credential in claims that are shown.
const hidden = "(hidden)"

// Claims are context attributes that are worked out for each request: Keycloak's
// claim information points. Sources come after Values, and replace claims of the same name.
type Claims struct {
	// Values maps a claim's name to texts with placeholders, such as {request.header['X-Tenant']}.
	Values  map[string][]string
	Sources []ClaimSource
}

// Validate returns all that is wrong with the claims.
func (c Claims) Validate() error {
	_, err := planClaims(nil, c, &reservedNames{names: map[string]bool{}})
	return err
}

// A claimPlan is the app's Claims, and after them a route's, made ready. Nil has none.
type claimPlan struct {
	parent  *claimPlan
	values  templates
	sources []*claimSource
}

func planClaims(parent *claimPlan, c Claims, reserved *reservedNames) (*claimPlan, error) {
	if len(c.Values) == 0 && len(c.Sources) == 0 {
		return parent, nil
	}
	values, err := parseTemplates("claim", c.Values)
	errs := []error{err}
	plan := &claimPlan{parent: parent, values: values}
	names := slices.Collect(maps.Keys(c.Values))
	for _, s := range c.Sources {
		source, err := newClaimSource(s)
		errs = append(errs, err)
		plan.sources = append(plan.sources, source)
		names = slices.AppendSeq(names, maps.Keys(s.Claims))
		reserved.all = reserved.all || len(s.Claims) == 0
	}
	slices.Sort(names)
	for _, name := range names {
		if isBuiltin(name) {
			errs = append(errs, fmt.Errorf("claim %q: names that start with %s or %s are the proxy's own", name, builtinPrefix, paramPrefix))
		}
		reserved.names[name] = true
	}
	return plan, errors.Join(errs...)
}

func (j *judgement) claimsOf(rt *route) *claimPlan {
	if rt.isImplied() {
		return j.claims
	}
	return rt.claims
}

func (j *judgement) resolveClaims(ctx context.Context, m match, method string) (map[string][]string, error) {
	plan := j.claimsOf(m.Value)
	if plan == nil {
		return nil, nil
	}
	if j.body == nil {
		j.body = &capturedBody{}
	}
	in := &claimInput{request: j.request, method: method, path: j.path.String(), caller: j.caller, match: m, body: j.body}
	claims := map[string][]string{}
	if err := plan.resolve(ctx, in, claims); err != nil {
		return nil, err
	}
	maps.DeleteFunc(claims, func(name string, values []string) bool { return len(values) == 0 || isBuiltin(name) })
	return claims, nil
}

func (p *claimPlan) resolve(ctx context.Context, in *claimInput, claims map[string][]string) error {
	if p == nil {
		return nil
	}
	if err := p.parent.resolve(ctx, in, claims); err != nil {
		return err
	}
	values, err := p.values.expand(in)
	if err != nil {
		return err
	}
	maps.Copy(claims, values)
	if in.caller.Identity == nil {
		return nil // a stranger's ticket is not worth a call
	}
	for _, s := range p.sources {
		fetched, err := s.fetch(ctx, in)
		if err != nil {
			return err
		}
		for name, values := range fetched {
			// What a source volunteers does not replace what the operator named.
			if len(s.Claims) > 0 || !p.defines(name) {
				claims[name] = values
			}
		}
	}
	return nil
}

func (p *claimPlan) defines(name string) bool {
	return p != nil && (p.values[name] != nil || p.parent.defines(name))
}

// redact returns the claims with those hidden that may hold a credential.
func (p *claimPlan) redact(claims map[string][]string) map[string][]string {
	for ; p != nil; p = p.parent {
		for name, list := range p.values {
			if claims[name] != nil && slices.ContainsFunc(list, template.isSecret) {
				claims = maps.Clone(claims)
				claims[name] = []string{hidden}
			}
		}
	}
	return claims
}
