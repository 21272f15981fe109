package pdp_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp"
)

type evaluatorFunc func(context.Context, *pdp.Input) (bool, error)

func (f evaluatorFunc) Evaluate(ctx context.Context, in *pdp.Input) (bool, error) { return f(ctx, in) }

func customType(f evaluatorFunc) pdp.PolicyType {
	return pdp.PolicyType{Name: "mine", Timeout: time.Minute, New: func(s pdp.Settings) (pdp.Evaluator, error) {
		return f, s.Decode(&struct{ Known int }{})
	}}
}

var custom = pdp.CustomRule{Kind: "mine", Settings: pdp.Settings(`{"known":1}`)}

func TestCustomTypeFailsClosed(t *testing.T) {
	late := customType(func(ctx context.Context, _ *pdp.Input) (bool, error) { <-ctx.Done(); return true, nil })
	late.Timeout = time.Millisecond
	for name, policyType := range map[string]pdp.PolicyType{
		"error": customType(func(context.Context, *pdp.Input) (bool, error) { return true, errors.New("down") }),
		"panic": customType(func(context.Context, *pdp.Input) (bool, error) { panic("bug") }),
		"late":  late,
	} {
		policyType.ReadsOnlyInput = true
		d := decide(t, compile(t, guarded(pdp.Policy{Name: "p", Rule: custom}), policyType), pdp.Request{})
		if got := effect(t, custom, pdp.Request{}, policyType); got != pdp.Failed || !d.Volatile || d.Permission != "guard" {
			t.Errorf("%s: got %s, %+v", name, got, d)
		}
	}
}

func TestCustomTypeAndCaching(t *testing.T) {
	now := utc(t, "2030-01-01 10:00:00.5")
	policyType := customType(func(_ context.Context, in *pdp.Input) (bool, error) {
		return in.Identity.Username == "alice" && in.Resource.Name == "album" && slices.Equal(in.Scopes, []string{"view"}) &&
			slices.Equal(in.Attribute("a"), []string{"x"}) && in.Now().Hour() == 10, nil
	})
	for _, policyType.ReadsOnlyInput = range []bool{false, true} {
		e := compile(t, guarded(pdp.Policy{Name: "p", Rule: custom}), policyType)
		d := decide(t, e, pdp.Request{Time: now, Context: attributes{"a": {"x"}}})
		if !d.Granted || d.Volatile == policyType.ReadsOnlyInput || !d.Until.Equal(utc(t, "2030-01-01 10:00:01")) {
			t.Errorf("ReadsOnlyInput %t: got %+v", policyType.ReadsOnlyInput, d)
		}
	}
}
