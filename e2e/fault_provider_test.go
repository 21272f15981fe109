//go:build e2e

package e2e

import (
	"net/http"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// TestFaultProvider hangs, stops and restarts a real Keycloak under a proxy of each kind.
func TestFaultProvider(t *testing.T) {
	t.Parallel()
	keycloak := parts.StartKeycloak(t)
	s := newFaultScene(t, keycloak.Keycloak)
	builtin := parts.StartProxy(t, s.config(faultPolicy))
	mirror := parts.StartProxy(t, s.config("decisions: mirror\nkeycloak: {refresh: 1s}\n"))
	asking := parts.StartProxy(t, s.config("decisions: keycloak\nkeycloak: {timeout: 1s, cache: {allow: 200ms, deny: 200ms}}\n"))

	// Those that decide by themselves must not even notice.
	askingLoad := s.load(t, asking.URL, http.StatusServiceUnavailable)
	loads := []*faultLoad{s.load(t, builtin.URL), s.load(t, mirror.URL), askingLoad}
	allRight := func() {
		t.Helper()
		for _, load := range loads {
			load.awaitRight()
		}
	}
	allRight()
	leakChecks := []func(){faultLeakCheck(t, builtin), faultLeakCheck(t, mirror), faultLeakCheck(t, asking)}

	keycloak.Hang()
	askingLoad.awaitExcused(20)
	keycloak.Resume()
	allRight()

	keycloak.Stop()
	askingLoad.awaitExcused(100)
	late := parts.NewProxy(t) // has never seen the keys
	late.Start(s.config(faultPolicy))
	parts.Get(late.URL+"/assets/1", "").Want(t, http.StatusOK)
	parts.Get(late.URL+s.probes[0].path, s.probes[0].token).Want(t, http.StatusServiceUnavailable)
	loads = append(loads, s.load(t, late.URL, http.StatusServiceUnavailable))

	keycloak.Restart(t)
	allRight()
	for _, load := range loads {
		load.stop()
	}
	for _, noLeaks := range leakChecks {
		noLeaks()
	}
	for _, proxy := range []*parts.Proxy{builtin, mirror, asking, late} {
		proxy.WaitReady()
	}
}

func TestFaultKeyRotation(t *testing.T) {
	t.Parallel()
	s := newFaultScene(t, parts.SharedKeycloak(t))
	proxy := parts.StartProxy(t, s.config("  key-refresh: 1s\n"+faultPolicy))
	old, oldLoad := s.probes[0], s.load(t, proxy.URL)
	oldLoad.awaitRight()
	noLeaks := faultLeakCheck(t, proxy)

	var keys []struct{ ID string }
	s.realm.Admin(t, http.MethodGet, "/components?name=rsa-generated", nil).Decode(t, &keys)
	s.realm.Admin(t, http.MethodPost, "/components",
		`{"name": "next", "providerId": "rsa-generated", "providerType": "org.keycloak.keys.KeyProvider", "config": {"priority": ["1000"]}}`)

	// A token with the new key is never called bad, and the old ones go on working.
	s.signIn(t)
	newLoad := s.load(t, proxy.URL, http.StatusServiceUnavailable)
	newLoad.awaitRight()
	oldLoad.awaitRight()
	oldLoad.stop()
	newLoad.stop()

	newLoad = s.load(t, proxy.URL)
	s.realm.Admin(t, http.MethodDelete, "/components/"+keys[0].ID, nil)
	withdrawn := parts.Get(proxy.URL+old.path, old.token)
	parts.WaitFor(t, "the cached token of the withdrawn key to be refused", withdrawn.Answers(http.StatusUnauthorized))
	newLoad.awaitRight()
	withdrawn.Want(t, http.StatusUnauthorized)
	newLoad.stop()
	noLeaks()
}
