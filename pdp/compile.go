package pdp

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp/internal/script"
)

// Compile checks a model and prepares it for deciding; the error is a Problems.
// The engine keeps what the model's lists refer to, which must not change afterwards.
func Compile(m Model, types ...PolicyType) (*Engine, error) {
	m.Resources = slices.Clone(m.Resources)
	m.Policies = slices.Clone(m.Policies)
	m.Permissions = slices.Clone(m.Permissions)
	c := &compiler{
		engine: &Engine{
			model:         m,
			serverID:      cmp.Or(m.ServerID, m.ClientID, "resource-server"),
			scriptTimeout: cmp.Or(m.ScriptTimeout, script.DefaultTimeout),
			plans:         make([]plan, len(m.Resources)),
			plansByID:     make(map[string]*plan, len(m.Resources)),
			types:         map[string]*resourceType{},
			byScope:       map[string][]*permission{},
			policies:      make(map[string]*policy, len(m.Policies)),
		},
		types:       map[string]PolicyType{},
		zones:       map[string]*time.Location{"": time.UTC},
		scopes:      map[string]bool{},
		plansByName: make(map[string][]*plan, len(m.Resources)),
		known:       map[string][]string{},
	}
	c.settings(types)
	c.policies()
	c.resources()
	c.permissions()
	c.shapes()
	if len(c.problems) > 0 {
		return nil, c.problems
	}
	return c.engine, nil
}

type compiler struct {
	engine      *Engine
	types       map[string]PolicyType
	zones       map[string]*time.Location
	scopes      map[string]bool
	plansByName map[string][]*plan
	// known holds the names of each kind, sorted once for all problems.
	known map[string][]string

	item     Problem // the one being compiled
	problems Problems
}

func (c *compiler) enter(kind string, index int, name string) {
	c.item = Problem{Kind: kind, Index: index, Name: name}
	if strings.TrimSpace(name) == "" {
		c.fault("Name", "", "it needs a name")
	}
}

func (c *compiler) fault(field, value, format string, args ...any) *Problem {
	p := c.item
	p.Field, p.Value, p.Message = field, value, fmt.Sprintf(format, args...)
	c.problems = append(c.problems, p)
	return &c.problems[len(c.problems)-1]
}

func (c *compiler) unknown(field, value, kind string, known []string) {
	c.fault(field, value, "there is no %s %q", kind, value).Known = known
}

// lookup finds a name among those of a kind, and reports it if it is missing.
func lookup[T any](c *compiler, in map[string]T, field, name, kind string) (T, bool) {
	found, ok := in[name]
	if !ok {
		if c.known[kind] == nil {
			c.known[kind] = slices.Sorted(maps.Keys(in))
		}
		c.unknown(field, name, kind, c.known[kind])
	}
	return found, ok
}

// names returns a field's values as a sorted set, and refuses an empty one,
// which would be equal to a missing claim.
func (c *compiler) names(field string, values []string) []string {
	if slices.Contains(values, "") {
		c.fault(field, "", "an entry of its %s is empty", strings.ToLower(field))
	}
	return sortedSet(values)
}

// intern returns the first value that was given with an equal key.
func intern[T any](seen map[string]*T, value *T, key ...any) *T {
	text := fmt.Sprintf("%#v", key)
	if seen[text] == nil {
		seen[text] = value
	}
	return seen[text]
}

func (c *compiler) strategy(s Strategy) Strategy {
	if s < Unanimous || s > Consensus {
		c.fault("Strategy", "", "there is no strategy %d", int(s))
	}
	return s
}

func (c *compiler) zone(name string) *time.Location {
	zone, ok := c.zones[name]
	if !ok {
		var err error
		if zone, err = time.LoadLocation(name); err != nil {
			c.fault("TimeZone", name, "there is no time zone %q; write one such as Europe/Paris", name)
			return time.UTC
		}
		c.zones[name] = zone
	}
	return zone
}

func builtinTypes() []string {
	return []string{
		"aggregate", "attribute", "client", "client-scope", "group", "js", "network",
		"owner", "regex", "role", "time", "user",
	}
}

func (c *compiler) settings(types []PolicyType) {
	m := &c.engine.model
	if m.Mode < Enforcing || m.Mode > Disabled {
		c.fault("Mode", "", "there is no mode %d", int(m.Mode))
	}
	if c.strategy(m.Strategy) == Consensus {
		c.fault("Strategy", "", "a resource server's strategy is unanimous or affirmative, not consensus")
	}
	if m.ScriptTimeout < 0 || m.ScriptTimeout > script.MaxTimeout {
		c.fault("ScriptTimeout", "", "the script time-out must be above zero, and at most %v", script.MaxTimeout)
	}
	c.engine.zone = c.zone(m.TimeZone)
	taken := append(builtinTypes(), "resource", "scope", "uma", "unsupported")
	for _, t := range types {
		switch {
		case t.Name == "" || t.New == nil:
			c.fault("", t.Name, "the custom policy type %q needs both Name and New", t.Name)
		case slices.Contains(taken, t.Name):
			c.fault("", t.Name, "there is already a policy type %q", t.Name)
		default:
			c.types[t.Name] = t
			taken = append(taken, t.Name)
		}
	}
	for i, s := range m.Scopes {
		c.enter("scope", i, s.Name)
		if c.scopes[s.Name] {
			c.fault("Name", s.Name, "another scope has this name")
		}
		c.scopes[s.Name] = true
	}
}

func (c *compiler) resources() {
	e := c.engine
	for i := range e.plans {
		r, p := &e.model.Resources[i], &e.plans[i]
		c.enter("resource", i, r.Name)
		r.ID = cmp.Or(r.ID, r.Name)
		if slices.ContainsFunc(c.plansByName[r.Name], func(q *plan) bool { return q.resource.Owner == r.Owner }) {
			c.fault("Name", r.Name, "another resource of the same owner has this name")
		} else if other, ok := e.plansByID[r.ID]; ok {
			c.fault("ID", r.ID, "the resource %q has the id %q too; give each an id of its own", other.resource.Name, r.ID)
		}
		for _, scope := range c.names("Scopes", r.Scopes) {
			c.scopes[scope] = true
		}
		for _, share := range r.Shares {
			c.strategy(share.Strategy)
			if share.Condition != "" {
				lookup(c, e.policies, "Shares", share.Condition, "policy")
			}
		}
		if r.Type != "" && r.Owner == "" {
			kind := c.resourceType(r.Type)
			kind.templateScopes = append(kind.templateScopes, r.Scopes...)
		}
		p.resource = r
		e.resources = append(e.resources, r)
		e.plansByID[r.ID] = p
		c.plansByName[r.Name] = append(c.plansByName[r.Name], p)
	}
	for _, kind := range e.types {
		kind.templateScopes = sortedSet(kind.templateScopes)
	}
}

func (c *compiler) resourceType(name string) *resourceType {
	kind := c.engine.types[name]
	if kind == nil {
		kind = &resourceType{}
		c.engine.types[name] = kind
	}
	return kind
}

// shapes comes last, since permissions too make a resource type known.
func (c *compiler) shapes() {
	seen := map[string]*shape{}
	for i := range c.engine.plans {
		p := &c.engine.plans[i]
		s := c.engine.shapeOf(p.resource)
		p.shape = intern(seen, s, s.scopes, p.resource.Type, s.owned, s.ownerManaged, s.shared)
	}
}
