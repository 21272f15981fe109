//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

func TestFaultReloads(t *testing.T) {
	t.Parallel()
	s := newFaultScene(t, parts.SharedKeycloak(t))
	// Each version gives the probes the same answers, and only it opens its own path.
	// The names change so that a route of one version finds no resource in the next.
	version := func(n int) string {
		config := strings.ReplaceAll(s.config(faultPolicy), "Reports", fmt.Sprint("Reports ", n))
		return strings.Replace(config, "paths:\n", fmt.Sprintf("paths:\n  - {path: /version/%d, allow: anyone}\n", n), 1)
	}
	proxy := parts.StartProxy(t, version(0))
	load := s.load(t, proxy.URL)
	load.awaitRight()
	noLeaks := faultLeakCheck(t, proxy)

	for n := 1; n <= 1000 && !t.Failed(); n++ {
		if n%100 == 0 { // a bad file, which would let everyone in, changes nothing
			failures := proxy.Metric("pep_reloads_total", `result="failure"`)
			proxy.Reload(strings.Replace(version(n), "resource: Reports "+fmt.Sprint(n), "allow: anyone", 1) + "\nmisspelt: true\n")
			load.await("the bad file's refusal", func() bool { return proxy.Metric("pep_reloads_total", `result="failure"`) > failures })
			load.awaitRight()
		}
		proxy.Reload(version(n))
		parts.WaitFor(t, "the reload", parts.Get(fmt.Sprint(proxy.URL, "/version/", n), "").Answers(http.StatusOK))
		parts.Get(fmt.Sprint(proxy.URL, "/version/", n-1), "").Want(t, http.StatusUnauthorized)
	}
	load.awaitRight()
	load.stop()
	noLeaks()
}

// TestFaultRollingUpdate replaces the proxy twice, as Kubernetes would: the new
// one is ready first, and requests leave the old one only when its /readyz fails.
func TestFaultRollingUpdate(t *testing.T) {
	t.Parallel()
	s := newFaultScene(t, parts.SharedKeycloak(t))
	config := s.config(faultPolicy + "shutdown: {delay: 4s, timeout: 60s}\n")
	var serving atomic.Pointer[parts.Proxy]
	serving.Store(parts.StartProxy(t, config))
	load := s.loadVia(t, func() string { return serving.Load().URL })

	for range 2 {
		old, next := serving.Load(), parts.StartProxy(t, config)
		load.awaitRight()
		old.Signal(syscall.SIGTERM)
		old.WaitFor(t, "readiness to fail", parts.Get(old.AdminURL+"/readyz", "").Answers(http.StatusServiceUnavailable))
		parts.Get(old.URL+"/assets/late", "").Want(t, http.StatusOK) // from a balancer that has not noticed yet
		serving.Store(next)
		if status := old.Wait(); status != 0 {
			t.Errorf("exit status %d, want 0", status)
		}
	}
	load.awaitRight()
	load.stop()
}

// TestFaultSIGTERMDrains holds requests at the app until the proxy has stopped listening.
func TestFaultSIGTERMDrains(t *testing.T) {
	t.Parallel()
	s := newFaultScene(t, parts.SharedKeycloak(t))
	proxy := parts.StartProxy(t, s.config(faultPolicy+"shutdown: {delay: 0s, timeout: 60s}\n"))
	s.app.Hang()
	load := s.load(t, proxy.URL)
	load.await("every worker to be held", func() bool { return s.app.Conns() == faultWorkers })
	load.ended()
	answered := load.right.Load()

	proxy.Signal(syscall.SIGTERM)
	load.await("the listener to close", func() bool { return parts.Listening(proxy.Addr) != nil })
	s.app.Open()
	load.stop()
	if drained := load.right.Load() - answered; drained != faultWorkers {
		t.Errorf("%d requests were finished, want %d", drained, faultWorkers)
	}
	if status := proxy.Wait(); status != 0 {
		t.Errorf("exit status %d, want 0", status)
	}
}
