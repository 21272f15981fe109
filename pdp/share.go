package pdp

import (
	"fmt"
	"slices"
)

// judgeShare takes the verdict of one of the owner's permissions. Shares come and
// go while an engine lives, so they are read as they are, not compiled.
func (e *evaluation) judgeShare(s *Share) error {
	e.permission = &permission{name: s.Name, terms: &terms{
		scopes: sortedSet(s.Scopes), strategy: s.Strategy, kind: umaPermission, listsAny: true,
	}}
	e.applied = append(e.applied, applied{permission: e.permission, route: byListing})
	a := &e.applied[len(e.applied)-1]
	trace := e.trace.add(*a)

	var t tally
	if e.isOwner() {
		// No member votes, which as in Keycloak passes only under Unanimous.
		if trace != nil {
			trace.Reason = "the caller owns the resource"
		}
	} else {
		var err error
		if t, err = e.pollShare(s, trace); err != nil {
			return err
		}
		if t == (tally{}) {
			trace.abstain()
			return nil
		}
	}
	a.verdict, a.judged = s.Strategy.decide(t), true
	trace.set(a.verdict)
	return nil
}

func (e *evaluation) pollShare(s *Share, trace *Vote) (tally, error) {
	var t tally
	// Keycloak makes a policy for each value, which holds all the values of its kind.
	count := func(kind string, values []string, v vote) {
		t[v] += len(sortedSet(values))
		if trace != nil {
			trace.Members = append(trace.Members, Vote{Name: kind + "s", Type: kind, Effect: v.effect()})
		}
	}
	id := e.identity
	if len(s.Subjects) > 0 {
		count("user", s.Subjects, voteOf(id.Subject != "" && slices.Contains(s.Subjects, id.Subject)))
	}
	if len(s.Roles) > 0 {
		count("role", s.Roles, voteOf(slices.ContainsFunc(s.Roles, func(name string) bool {
			return id.hasRole(newRole(Role{Name: name}))
		})))
	}
	if len(s.Groups) > 0 {
		groups := make([]Group, len(s.Groups))
		for i, path := range s.Groups {
			groups[i].Path = path
		}
		count("group", s.Groups, id.inGroups(groups))
	}
	if len(s.Clients) > 0 {
		count("client", s.Clients, voteOf(id.Client != "" && slices.Contains(s.Clients, id.Client)))
	}
	if s.Condition != "" {
		p, ok := e.engine.policies[s.Condition]
		if !ok {
			return t, fmt.Errorf("share %q: there is no policy %q", s.Name, s.Condition)
		}
		v, err := e.vote(p, trace)
		if err != nil {
			return t, err
		}
		t[v]++
	}
	return t, nil
}
