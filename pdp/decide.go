package pdp

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp/internal/script"
)

// An evaluation is the state of one decision.
type evaluation struct {
	engine   *Engine
	ctx      context.Context //nolint:containedctx // lives as long as the call
	identity *Identity
	resource *Resource
	context  Context
	trace    *Trace
	// scopes are those asked for that the resource has, sorted.
	scopes []string
	// permission and policy are those being evaluated.
	permission *permission
	policy     *policy
	// scriptEffect is that of the last script, for the trace.
	scriptEffect script.Effect

	now      time.Time
	clockErr error
	until    time.Time
	volatile bool
	// claims are those that scripts have set, or with nil removed.
	claims map[string][]string

	scratch
}

// scratch is memory that passes from one decision to the next.
type scratch struct {
	asked   []string
	applied []applied
	states  []scopeState
	votes   map[*policy]vote
}

var evaluations = sync.Pool{New: func() any { return &evaluation{scratch: scratch{votes: map[*policy]vote{}}} }}

func (e *Engine) decide(ctx context.Context, r *Request, trace *Trace) (d Decision) {
	ev := evaluations.Get().(*evaluation) //nolint:errcheck // the pool holds nothing else
	ev.engine, ev.ctx, ev.trace = e, ctx, trace
	ev.identity, ev.resource, ev.context, ev.now = r.Identity, r.Resource, r.Context, r.Time
	defer func() {
		if p := recover(); p != nil {
			d = ev.panicked(p)
		}
		d.Until, d.Volatile = ev.until, ev.volatile
		if trace != nil {
			trace.conclude(&d)
		}
		clear(ev.votes)
		*ev = evaluation{scratch: ev.scratch}
		evaluations.Put(ev)
	}()
	if r.Identity == nil || r.Resource == nil {
		return Decision{Err: errors.New("the request needs an identity and a resource")}
	}
	return ev.decide(e.plan(r.Resource), r.Scopes)
}

func (e *evaluation) decide(p *plan, asked []string) Decision {
	e.selectScopes(p, asked)
	if len(asked) > 0 && len(e.scopes) == 0 {
		return e.because(Decision{}, "the resource has none of the scopes that were asked for")
	}
	mode := e.engine.model.Mode
	if mode == Disabled {
		return e.because(e.grantAll(p), "the mode is disabled")
	}
	if err := e.judgeAll(p); err != nil {
		return Decision{Permission: e.permission.name, Err: err}
	}
	if len(e.applied) == 0 {
		if mode == Permissive && !p.ownerManaged {
			return e.because(e.grantAll(p), "no permission applies, and the mode is permissive")
		}
		return e.because(Decision{}, "no permission applies")
	}

	e.states = append(e.states[:0], make([]scopeState, len(e.scopes))...)
	v := verdicts{plan: p, scopes: e.scopes, states: e.states}
	for _, a := range e.applied {
		v.add(a)
	}
	d := v.combine(e.engine.model.Strategy)
	if d.Granted {
		maps.DeleteFunc(e.claims, func(_ string, values []string) bool { return values == nil })
		d.Claims = e.claims
	}
	return d
}

func (e *evaluation) selectScopes(p *plan, asked []string) {
	e.scopes = p.scopes
	if len(asked) > 0 {
		e.asked = e.asked[:0]
		for _, scope := range asked {
			if has(p.scopes, scope) {
				e.asked = append(e.asked, scope)
			}
		}
		slices.Sort(e.asked)
		e.scopes = slices.Compact(e.asked)
	}
	if e.trace != nil {
		e.trace.Resource, e.trace.Scopes = e.resource.Name, slices.Clone(e.scopes)
	}
}

// judgeAll fills e.applied with the permissions that apply, and their verdicts.
func (e *evaluation) judgeAll(p *plan) error {
	e.applied = e.applied[:0]
	for i := 0; p.shared && i < len(e.resource.Shares); i++ {
		if err := e.judgeShare(&e.resource.Shares[i]); err != nil {
			return err
		}
	}
	if err := e.judge(p.applying(e.applied)); err != nil {
		return err
	}
	// Only now, since a script may have changed the scopes.
	return e.judge(e.engine.applyingTo(e.applied, e.scopes))
}

// judge takes the verdicts of the permissions that list adds to e.applied.
func (e *evaluation) judge(list []applied) error {
	added := list[len(e.applied):]
	e.applied = list
	for i := range added {
		a := &added[i]
		e.permission = a.permission
		trace := e.trace.add(*a)
		if len(a.members) == 0 {
			trace.abstain()
			continue
		}
		verdict, err := e.poll(a.members, a.strategy, trace)
		if err != nil {
			return err
		}
		a.verdict, a.judged = verdict, true
		trace.set(verdict)
	}
	return nil
}

func (e *evaluation) grantAll(p *plan) Decision {
	return Decision{Granted: true, Scopes: subset(p.scopes, e.scopes, func(int) bool { return true })}
}

func (e *evaluation) because(d Decision, reason string) Decision {
	if e.trace != nil {
		e.trace.Summary = reason
	}
	return d
}

func (e *evaluation) panicked(value any) Decision {
	e.volatile = true
	if e.policy == nil {
		return Decision{Err: fmt.Errorf("panic: %v", value)}
	}
	return Decision{Permission: e.permission.name, Err: fmt.Errorf("policy %q: panic: %v", e.policy.source.Name, value)}
}
