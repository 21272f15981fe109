package pdp

import (
	"fmt"
	"slices"
	"strings"
)

// A condition is a compiled Rule.
type condition interface {
	test(e *evaluation) (vote, error)
	// reason tells a person why test gave v.
	reason(e *evaluation, v vote) string
}

// A policy is a compiled Policy: a condition, or the members of an aggregate.
type policy struct {
	condition condition
	members   []*policy
	strategy  Strategy
	negative  bool
	// remembered says that a decision keeps the vote, because the policy is
	// costly or has effects.
	remembered bool
	source     *Policy
}

func (AggregateRule) compile(*compiler) condition { return nil }

func (c *compiler) policies() {
	sources := c.engine.model.Policies
	policies := make([]policy, len(sources))
	for i := range sources {
		c.enter("policy", i, sources[i].Name)
		policies[i].source = &sources[i]
		if _, taken := c.engine.policies[sources[i].Name]; taken {
			c.fault("Name", sources[i].Name, "another policy has this name")
			continue
		}
		c.engine.policies[sources[i].Name] = &policies[i]
	}
	for i := range policies {
		c.item = Problem{Kind: "policy", Index: i, Name: sources[i].Name}
		c.policy(&policies[i])
	}
	c.cycles(policies)
}

func (c *compiler) policy(p *policy) {
	p.negative = p.source.Logic == Negative
	if !p.negative && p.source.Logic != Positive {
		c.fault("Logic", "", "there is no logic %d", int(p.source.Logic))
	}
	switch rule := p.source.Rule.(type) {
	case nil:
		c.fault("Rule", "", "it needs a type")
	case AggregateRule:
		p.members, p.strategy, p.remembered = c.members(rule.Policies), c.strategy(rule.Strategy), true
	case RoleRule, UserRule, GroupRule, ClientRule, ClientScopeRule, OwnerRule, NetworkRule, UnsupportedRule:
		p.condition = rule.compile(c)
	case RegexRule, TimeRule, ScriptRule, AttributeRule, CustomRule:
		p.condition, p.remembered = rule.compile(c), true
	default:
		c.fault("Rule", "", "its rule must be a value of one of package pdp's types, not %T", rule)
	}
}

// members resolves a list of policies. One that is listed twice votes once.
func (c *compiler) members(names []string) []*policy {
	members := make([]*policy, 0, len(names))
	seen := make(map[*policy]bool, len(names))
	for _, name := range names {
		if p, ok := lookup(c, c.engine.policies, "Policies", name, "policy"); ok && !seen[p] {
			members, seen[p] = append(members, p), true
		}
	}
	return members
}

// maxDepth bounds the nesting of aggregates.
const maxDepth = 100

func (c *compiler) cycles(policies []policy) {
	const visiting = -1
	index := make(map[*policy]int, len(policies))
	for i := range policies {
		index[&policies[i]] = i
	}
	depths := map[*policy]int{}
	var path []string
	var visit func(p *policy) int
	visit = func(p *policy) int {
		if len(p.members) == 0 || depths[p] > 0 {
			return depths[p]
		}
		depths[p], path = visiting, append(path, p.source.Name)
		depth := 1
		for _, member := range p.members {
			if depths[member] != visiting {
				depth = max(depth, visit(member)+1)
				continue
			}
			c.item = Problem{Kind: "policy", Index: index[p], Name: p.source.Name}
			cycle := path[slices.Index(path, member.source.Name):]
			c.fault("Policies", member.source.Name, "aggregates form a cycle: %s -> %s", strings.Join(cycle, " -> "), cycle[0])
		}
		if depth == maxDepth+1 {
			c.item = Problem{Kind: "policy", Index: index[p], Name: p.source.Name}
			c.fault("Policies", "", "aggregates are nested more than %d deep", maxDepth)
		}
		depths[p], path = depth, path[:len(path)-1]
		return depth
	}
	for i := range policies {
		visit(&policies[i])
	}
}

// poll takes every member's vote, with no short circuit: a failure in any of them counts.
func (e *evaluation) poll(members []*policy, strategy Strategy, parent *Vote) (vote, error) {
	var t tally
	for _, member := range members {
		v, err := e.vote(member, parent)
		if err != nil {
			return deny, err
		}
		t[v]++
	}
	return strategy.decide(t), nil
}

// vote evaluates a policy, and when tracing adds its vote to parent's members.
func (e *evaluation) vote(p *policy, parent *Vote) (vote, error) {
	var trace *Vote
	if parent != nil {
		parent.Members = append(parent.Members, Vote{
			Name: p.source.Name, Type: p.source.Rule.Type(), Negative: p.negative, Effect: Failed,
		})
		trace = &parent.Members[len(parent.Members)-1]
	}
	if p.remembered {
		if v, ok := e.votes[p]; ok {
			if trace != nil {
				trace.Effect, trace.Reason = v.effect(), "as above"
			}
			return v, nil
		}
	}
	evaluate := e.test
	if p.condition == nil {
		evaluate = e.aggregate
	}
	v, err := evaluate(p, trace)
	if err != nil {
		return deny, err
	}
	if p.negative {
		v = v.negated()
	}
	if p.remembered {
		e.votes[p] = v
	}
	if trace != nil {
		trace.Effect = v.effect()
	}
	return v, nil
}

func (e *evaluation) test(p *policy, trace *Vote) (vote, error) {
	e.policy = p
	v, err := p.condition.test(e)
	if err != nil {
		if trace != nil {
			trace.Reason = err.Error()
		}
		return deny, fmt.Errorf("policy %q: %w", p.source.Name, err)
	}
	if trace != nil {
		trace.Reason = p.condition.reason(e, v)
	}
	return v, nil
}

func (e *evaluation) aggregate(p *policy, trace *Vote) (vote, error) {
	if trace != nil {
		trace.Strategy = p.strategy.String()
	}
	if len(p.members) == 0 {
		if trace != nil {
			trace.Reason = "it has no policies"
		}
		return deny, nil
	}
	return e.poll(p.members, p.strategy, trace)
}
