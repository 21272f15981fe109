package pdp

import (
	"bytes"
	"context"
	"encoding/json"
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
