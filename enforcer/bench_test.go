package enforcer

import (
	"fmt"
	"testing"
)

// BenchmarkEnforce leaves out the token's hash, which the server's BenchmarkWarm includes.
func BenchmarkEnforce(b *testing.B) {
	for _, n := range []int{10, 10_000} {
		b.Run(fmt.Sprint(n, "-routes"), func(b *testing.B) {
			routes := []Route{albumRoute()}
			for i := range n - 1 {
				routes = append(routes, Route{Path: fmt.Sprintf("/r%d/{id}", i), Resource: "Admin"})
			}
			e, r, ctx := mustNew(b, Options{Routes: routes}), request("GET /album/42/photos?page=2 alice"), b.Context()
			b.ReportAllocs()
			for b.Loop() {
				if v := e.Enforce(ctx, r); !v.Forward() {
					b.Fatal(v.Reason)
				}
			}
		})
	}
}
