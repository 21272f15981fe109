package pdp

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

// A PolicyType is a kind of policy that a program adds to the built-in ones.
type PolicyType struct {
	// Name is what policies give as their type.
	Name string
	// New makes the evaluator of one policy, each time that a model is compiled.
	New func(Settings) (Evaluator, error)
	// ReadsOnlyInput promises that a vote depends on nothing but the settings
	// and the Input. Without it, no decision that the type takes part in is cached.
	ReadsOnlyInput bool
	// Timeout is the deadline of one vote; zero means a second.
	Timeout time.Duration
}

// An Evaluator gives one policy's votes. It is called concurrently, and must
// return when its context ends. An error, a panic or a late answer denies the
// whole request, whatever the policy's logic.
type Evaluator interface {
	Evaluate(ctx context.Context, in *Input) (permit bool, err error)
}

// Settings are the settings of a custom policy, as a JSON object.
type Settings []byte

// Decode stores the settings in the struct that v points to, as encoding/json
// does. A setting that has no field is an error.
func (s Settings) Decode(v any) error {
	if len(s) == 0 {
		return nil
	}
	d := json.NewDecoder(bytes.NewReader(s))
	d.DisallowUnknownFields()
	return d.Decode(v)
}

// An Input is what a custom policy votes on. It must not be changed, nor used
// concurrently or after Evaluate has returned.
type Input struct {
	Identity *Identity
	Resource *Resource
	// Scopes are those asked for that the resource has, sorted.
	Scopes []string

	e *evaluation
}

// Attribute returns a context attribute, or nil.
func (in *Input) Attribute(name string) []string { return in.e.attribute(name) }

// Now returns the time of the request, to the second. A vote that reads it is
// cached for the rest of that second at most.
func (in *Input) Now() time.Time {
	now, _ := in.e.second() // the error fails the vote
	return now
}

type customCondition struct {
	PolicyType
	evaluator Evaluator
}

func (r CustomRule) compile(c *compiler) condition {
	t, ok := c.types[r.Kind]
	if !ok {
		c.unknown("Kind", r.Kind, "policy type", slices.Concat(builtinTypes(), slices.Sorted(maps.Keys(c.types))))
		return nil
	}
	evaluator, err := t.newEvaluator(r.Settings)
	if err != nil {
		c.fault("Settings", "", "settings: %v", err)
	}
	return &customCondition{t, evaluator}
}

func (t PolicyType) newEvaluator(s Settings) (evaluator Evaluator, err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v", p)
		}
	}()
	if evaluator, err = t.New(s); evaluator == nil && err == nil {
		err = errors.New("the policy type made no evaluator")
	}
	return evaluator, err
}

func (c *customCondition) test(e *evaluation) (vote, error) {
	if !c.ReadsOnlyInput {
		e.volatile = true
	}
	ctx, cancel := context.WithTimeout(e.ctx, cmp.Or(c.Timeout, time.Second))
	defer cancel()
	in := &Input{Identity: e.identity, Resource: e.resource, Scopes: slices.Clone(e.scopes), e: e}
	defer func() { in.e = nil }() // the evaluation will serve another request
	permit, err := c.evaluator.Evaluate(ctx, in)
	if err = cmp.Or(err, ctx.Err(), e.clockErr); err != nil {
		e.volatile = true
		return deny, err
	}
	return voteOf(permit), nil
}

func (*customCondition) reason(*evaluation, vote) string { return "" }

// ErrUnsupported is in the Err of a decision that an UnsupportedRule took part in.
var ErrUnsupported = errors.New("cannot be evaluated here")

func (r UnsupportedRule) compile(*compiler) condition { return r }

func (r UnsupportedRule) test(*evaluation) (vote, error) {
	return deny, fmt.Errorf("%w: %s", ErrUnsupported, cmp.Or(r.Reason, "its type is "+r.Kind))
}

func (UnsupportedRule) reason(*evaluation, vote) string { return "" }
