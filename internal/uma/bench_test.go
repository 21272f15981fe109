package uma

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/store/storetest"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// crowded returns a server that has loaded n albums of 1000 owners, each shared with bob.
// It caches no decision, so that each is evaluated.
func crowded(b testing.TB, n int) *fixture {
	f := newFixture(b)
	storetest.Exec(b, f.setup.dsn, fmt.Sprintf(`
		WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < %d)
		INSERT INTO pep_uma_resources SELECT '%s', 'r' || i, 'owner' || (i %% 1000), 'Album ' || i,
			'{"type":"album","uris":["/album/' || i || '"],"scopes":["delete","view"],"owner_managed_access":true}', 0 FROM n;
		INSERT INTO pep_uma_grants SELECT server, 'g' || id, id, 'bob-id', 'view', 1, 0 FROM pep_uma_resources`, n, f.db.ID()))
	f = f.replica()
	f.o.Local = enforcer.NewLocal(f.o.Engine, 0)
	return f
}

// decider returns a function that judges the next of bob's requests, which are spread over all n albums.
func decider(b *testing.B, n int) func() {
	f := crowded(b, n)
	who, err := pdp.NewIdentity([]byte(bob), pdp.IdentityOptions{})
	must(b, err)
	request := enforcer.Request{HTTP: httptest.NewRequest(http.MethodGet, "/", nil), Caller: enforcer.Caller{Identity: who, Token: bob}}
	next := 0
	return func() {
		next = (next + 7919) % n
		request.Path = "/album/" + strconv.Itoa(next)
		if v := f.enforcer.Enforce(b.Context(), request); v.Outcome != enforcer.Allowed {
			b.Fatalf("%s: %s", request.Path, v.Reason)
		}
	}
}

// BenchmarkRegisteredResources compares, side by side, a decision among 100,000 registered
// resources with one among 100. The target for the ratio is at most 2.
func BenchmarkRegisteredResources(b *testing.B) {
	const batch = 1000
	deciders := []func(){decider(b, 100), decider(b, 100_000)}
	runtime.GC()
	var spent [2]time.Duration
	for b.Loop() {
		for i, decide := range deciders {
			start := time.Now()
			for range batch {
				decide()
			}
			spent[i] += time.Since(start)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(spent[0])/float64(b.N*batch), "ns/decision-of-100")
	b.ReportMetric(float64(spent[1])/float64(b.N*batch), "ns/decision-of-100k")
	b.ReportMetric(float64(spent[1])/float64(spent[0]), "ratio")
}

// BenchmarkLoad reads 100,000 shared resources from SQLite, as a start does.
func BenchmarkLoad(b *testing.B) {
	const n = 100_000
	f := crowded(b, n)
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	before := heap()
	for b.Loop() {
		f.replica()
	}
	b.ReportMetric((heap()-before)/float64(b.N*n), "B/resource")
}
