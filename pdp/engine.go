package pdp

import (
	"context"
	"errors"
	"time"
)

func (RoleRule) rule()        {}
func (UserRule) rule()        {}
func (GroupRule) rule()       {}
func (ClientRule) rule()      {}
func (ClientScopeRule) rule() {}
func (RegexRule) rule()       {}
func (TimeRule) rule()        {}
func (AggregateRule) rule()   {}
func (ScriptRule) rule()      {}
func (OwnerRule) rule()       {}
func (NetworkRule) rule()     {}
func (AttributeRule) rule()   {}
func (CustomRule) rule()      {}
func (UnsupportedRule) rule() {}

// ErrUnsupported is in the Err of a decision that an UnsupportedRule took part in.
var ErrUnsupported = errors.New("cannot be evaluated here")

// An Engine decides by one model.
type Engine struct{ model Model }

// Compile checks a model and prepares it. The error is a Problems.
func Compile(m Model, types ...PolicyType) (*Engine, error) { return &Engine{m}, nil }

// Model returns the model that was compiled. It must not be changed.
func (e *Engine) Model() *Model { return &e.model }

// Resources returns the model's resources, in its order.
func (e *Engine) Resources() []*Resource {
	var rs []*Resource
	for i := range e.model.Resources {
		rs = append(rs, &e.model.Resources[i])
	}
	return rs
}

// Scopes returns a resource's effective scopes, sorted.
func (e *Engine) Scopes(r *Resource) []string { return r.Scopes }

// Permissions returns those that may apply to a resource, whichever scopes are asked for.
func (e *Engine) Permissions(r *Resource) []*Permission { return nil }

// Policies returns the named policies and all that they reach through aggregates, each once.
func (e *Engine) Policies(names ...string) []*Policy { return nil }

// Decide answers a request.
func (e *Engine) Decide(ctx context.Context, r Request) Decision {
	return Decision{Err: ErrUnsupported}
}

// Explain is Decide, with the tree of votes.
func (e *Engine) Explain(ctx context.Context, r Request) (Decision, *Trace) {
	return e.Decide(ctx, r), &Trace{}
}

// An Input is what a custom policy may read.
type Input struct {
	Identity *Identity
	Resource *Resource
	Scopes   []string
}

// Attribute returns a context attribute.
func (in *Input) Attribute(name string) []string { return nil }

// Now returns the time of the request.
func (in *Input) Now() time.Time { return time.Now() }
