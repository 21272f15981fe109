package pdp_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// wide is a model with n resources, each with a permission of its own, and ten role policies.
func wide(n int) pdp.Model {
	var m pdp.Model
	for i := range 10 {
		m.Policies = append(m.Policies, pdp.Policy{Name: fmt.Sprint("policy ", i), Rule: roles(pdp.Role{Name: "admin"}, pdp.Role{Name: "user"})})
	}
	for i := range n {
		resource, policy := fmt.Sprint("resource ", i), fmt.Sprint("policy ", i%10)
		m.Resources = append(m.Resources, pdp.Resource{Name: resource, Type: "doc", Scopes: []string{"view", "edit"}})
		m.Permissions = append(m.Permissions, pdp.Permission{
			Name: fmt.Sprint("permission ", i), Resources: []string{resource}, Scopes: []string{"view"}, Policies: []string{policy},
		})
	}
	return m
}

// asker returns a function that asks for another of the model's last n resources each time, out of order.
func asker(b *testing.B, m pdp.Model, n int) func() {
	b.Helper()
	e, ctx := compile(b, m), b.Context()
	r := pdp.Request{Identity: identity(b, alice, pdp.IdentityOptions{}), Scopes: []string{"view"}}
	resources, i := e.Resources()[len(m.Resources)-n:], 0
	return func() {
		i = (i + 7919) % len(resources)
		r.Resource = resources[i]
		if d := e.Decide(ctx, r); !d.Granted {
			b.Fatalf("got %+v", d)
		}
	}
}

func BenchmarkDecide(b *testing.B) {
	for _, c := range []struct {
		name string
		rule pdp.Rule
	}{
		{"role", roles(pdp.Role{Name: "admin"}, pdp.Role{Name: "user"})},
		{"group", pdp.GroupRule{Groups: []pdp.Group{{Path: "/staff", ExtendChildren: true}}}},
		{"regex", pdp.RegexRule{Claim: "email", Pattern: `.*@example\.com`}},
		{"time", pdp.TimeRule{Year: &pdp.Range{From: 2000, To: 9999}, Hour: &pdp.Range{To: 23}}},
		{"script", js(`
			var identity = $evaluation.getContext().getIdentity();
			var email = identity.getAttributes().getValue('email').asString(0);
			if (identity.hasRealmRole('admin') || email.endsWith('@example.com')) {
				$evaluation.grant();
			}`)},
	} {
		b.Run(c.name, func(b *testing.B) {
			ask := asker(b, guarded(pdp.Policy{Name: "p", Rule: c.rule}), 1)
			b.ReportAllocs()
			for b.Loop() {
				ask()
			}
		})
	}
}

// BenchmarkScale takes turns between models of 10 and of 10,000 resources, and reports their median costs.
// Asking for ten of the large model's resources shows what its size costs; asking for all adds the processor's cache misses.
func BenchmarkScale(b *testing.B) {
	b.Run("asking-for-10", func(b *testing.B) { scale(b, 10) })
	b.Run("asking-for-all", func(b *testing.B) { scale(b, 10_000) })
}

func scale(b *testing.B, asked int) {
	b.Helper()
	const turn = 2000
	asks := []func(){asker(b, wide(10), 10), asker(b, wide(10_000), asked)}
	var costs [2][]float64
	for b.Loop() {
		for i, ask := range asks {
			start := time.Now()
			for range turn {
				ask()
			}
			costs[i] = append(costs[i], float64(time.Since(start))/turn)
		}
	}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(costs[0]), "ns/decision-of-10")
	b.ReportMetric(median(costs[1]), "ns/decision-of-10000")
	b.ReportMetric(median(costs[1])/median(costs[0]), "ratio")
}

func BenchmarkCompile10000(b *testing.B) {
	m := wide(10_000)
	b.ReportAllocs()
	for b.Loop() {
		compile(b, m)
	}
}

func BenchmarkNewIdentity(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		identity(b, alice, pdp.IdentityOptions{})
	}
}
