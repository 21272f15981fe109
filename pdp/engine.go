package pdp

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"time"
)

// An Engine decides by one model. It never changes, and is safe for concurrent use.
type Engine struct {
	model         Model
	zone          *time.Location
	serverID      string
	scriptTimeout time.Duration

	resources []*Resource
	// plans has one for each of model.Resources.
	plans     []plan
	plansByID map[string]*plan
	types     map[string]*resourceType
	// byScope holds the scope permissions that name neither a resource nor a type.
	byScope  map[string][]*permission
	policies map[string]*policy
}

// A plan is what the model says of one resource.
type plan struct {
	resource *Resource
	// listing holds the permissions that list the resource.
	listing []*permission
	*shape
}

// A shape is the part of a plan that many resources have in common. They share
// one, so that a large model still fits the processor's cache.
type shape struct {
	// scopes are the effective ones, sorted.
	scopes []string
	// kind is nil unless the model says something of the resource's type.
	kind                        *resourceType
	owned, ownerManaged, shared bool
}

// A resourceType is what the resources of one type share. Its templates are
// those that the resource server owns.
type resourceType struct {
	typed []*permission
	// templateScopes and templateListing pass from the templates to users' resources.
	templateScopes  []string
	templateListing []*permission
}

// Model returns the model that was compiled. It must not be changed.
func (e *Engine) Model() *Model { return &e.model }

// Resources returns the model's resources, in its order. They must not be changed.
func (e *Engine) Resources() []*Resource { return e.resources }

// Scopes returns a resource's effective scopes, sorted: its own and, if a user
// owns it, those of the resource server's resources of its type. They must not be changed.
func (e *Engine) Scopes(r *Resource) []string { return e.plan(r).scopes }

// Permissions returns those that may apply to a resource, whichever scopes are asked for.
func (e *Engine) Permissions(r *Resource) []*Permission {
	p := e.plan(r)
	var permissions []*Permission
	for _, a := range e.applyingTo(p.applying(nil), p.scopes) {
		permissions = append(permissions, a.source)
	}
	return permissions
}

// Policies returns the named policies and all that they reach through aggregates, each once.
func (e *Engine) Policies(names ...string) []*Policy {
	var reached []*Policy
	seen := map[*policy]bool{}
	var visit func(*policy)
	visit = func(p *policy) {
		if p == nil || seen[p] {
			return
		}
		seen[p] = true
		reached = append(reached, p.source)
		for _, member := range p.members {
			visit(member)
		}
	}
	for _, name := range names {
		visit(e.policies[name])
	}
	return reached
}

// Decide answers a request.
func (e *Engine) Decide(ctx context.Context, r Request) Decision { return e.decide(ctx, &r, nil) }

// Explain is Decide, with the tree of votes.
func (e *Engine) Explain(ctx context.Context, r Request) (Decision, *Trace) {
	trace := &Trace{Strategy: e.model.Strategy.String()}
	return e.decide(ctx, &r, trace), trace
}

func (e *Engine) plan(r *Resource) *plan {
	// The address of one of the engine's resources gives its place in the list,
	// without the cache misses of a large map.
	if len(e.plans) > 0 {
		offset := reflect.ValueOf(r).Pointer() - reflect.ValueOf(e.resources[0]).Pointer()
		if i := offset / reflect.TypeFor[Resource]().Size(); i < uintptr(len(e.plans)) && e.plans[i].resource == r {
			return &e.plans[i]
		}
	}
	p := &plan{resource: r, shape: e.shapeOf(r)}
	if older, ok := e.plansByID[cmp.Or(r.ID, r.Name)]; ok && older.resource.Owner == r.Owner {
		p.listing = older.listing
	}
	return p
}

func (e *Engine) shapeOf(r *Resource) *shape {
	s := &shape{kind: e.types[r.Type], owned: r.Owner != "", ownerManaged: r.OwnerManagedAccess, shared: len(r.Shares) > 0}
	if s.inherits() {
		s.scopes = sortedSet(r.Scopes, s.kind.templateScopes)
	} else {
		s.scopes = sortedSet(r.Scopes)
	}
	return s
}

func (s *shape) inherits() bool { return s.kind != nil && s.owned }

func sortedSet(lists ...[]string) []string {
	set := slices.Concat(lists...)
	slices.Sort(set)
	return slices.Clip(slices.Compact(set))
}

func has(sorted []string, value string) bool {
	_, found := slices.BinarySearch(sorted, value)
	return found
}
