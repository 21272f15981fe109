//go:build e2e

package e2e

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// TestKeycloakRestart stops and starts Keycloak while both modes are under load.
func TestKeycloakRestart(t *testing.T) {
	t.Parallel()
	k := parts.StartKeycloak(t)
	r := kcNewRealm(t, k.Keycloak, kcAllRoles, kcSettings)
	remote := r.start(t, kcProxy{keycloak: "refresh: 1s, cache: {allow: 200ms, deny: 200ms}"})
	mirror := r.start(t, kcProxy{mode: "mirror", keycloak: "refresh: 1s"})
	brief := r.start(t, kcProxy{mode: "mirror", keycloak: "refresh: 1s, max-age: 5s"})

	ctx, stop := context.WithTimeout(t.Context(), 10*parts.Patience)
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	var sent atomic.Int64
	for _, p := range []*parts.Proxy{remote, mirror, brief} {
		for token, want := range map[string]int{r.carol: 200, r.alice: 403, "": 401} {
			load.Go(func() {
				for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
					resp, err := parts.Get(p.URL+"/admin/x", token).Try()
					if sent.Add(1); err != nil || resp.Status != want && (resp.Status != 503 || p == mirror) {
						t.Errorf("%s: status %d (%v), want %d", p.URL, resp.Status, err, want)
						return
					}
				}
			})
		}
	}
	all := func(what string, want, wantMirror int) {
		t.Helper()
		for p, status := range map[*parts.Proxy]int{remote: want, brief: want, mirror: wantMirror} {
			parts.WaitFor(t, what, parts.Get(p.URL+"/admin/x", r.carol).Answers(status))
		}
	}

	all("the first decisions", 200, 200)
	k.Stop()
	all("the outage", 503, 200)
	parts.Get(mirror.URL+"/home", r.bob).Want(t, 200) // his first request
	parts.Get(mirror.AdminURL+"/readyz", "").Want(t, 200)
	parts.Get(brief.AdminURL+"/readyz", "").Want(t, 503)
	k.Restart(t)
	all("the recovery", 200, 200)
	t.Logf("%d requests", sent.Load())
}
