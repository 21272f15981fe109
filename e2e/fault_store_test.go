//go:build e2e

package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// storeConfig switches on the UMA server, whose Protection API writes to the store.
func (s *faultScene) storeConfig(store string) string {
	// With tickets, a denial is a 401.
	for i := range s.probes {
		if s.probes[i].status == http.StatusForbidden {
			s.probes[i].status = http.StatusUnauthorized
		}
	}
	return s.config(faultPolicy + fmt.Sprintf("public-url: http://photos.localhost\numa: {realm: faults, rpt-lifetime: 1h}\nstore: %q\n", store))
}

const faultResources = "/.pep/realms/faults/authz/protection/resource_set"

// A faultWriter registers resources, and remembers those that were acknowledged.
type faultWriter struct {
	t     *testing.T
	token string
	stop  func()

	sent, saved, refused atomic.Int64
	acknowledged         sync.Map // id → name
}

// startFaultWriter fails the test on any answer but 201, 503 or none.
func startFaultWriter(t *testing.T, proxy *parts.Proxy) *faultWriter {
	t.Helper()
	var tokens parts.Tokens
	parts.PostForm(proxy.URL+"/.pep/realms/faults/protocol/openid-connect/token", url.Values{
		"grant_type": {"client_credentials"}, "client_id": {parts.Client}, "client_secret": {parts.Secret},
	}).Want(t, http.StatusOK).Decode(t, &tokens)

	w := &faultWriter{t: t, token: tokens.Access}
	ctx, cancel := context.WithTimeout(context.Background(), faultLongest)
	var workers sync.WaitGroup
	for range 2 {
		workers.Go(func() {
			for n := w.sent.Add(1); ctx.Err() == nil && n <= faultMostRequests; n = w.sent.Add(1) {
				if err := w.write(proxy.URL, fmt.Sprint("Album ", n)); err != nil {
					t.Error(err)
					cancel()
				}
				time.Sleep(2 * time.Millisecond)
			}
		})
	}
	w.stop = func() {
		cancel()
		workers.Wait()
	}
	t.Cleanup(w.stop)
	return w
}

func (w *faultWriter) write(url, name string) error {
	resp, err := parts.Request{
		Method: http.MethodPost, URL: url + faultResources, Token: w.token,
		Header: http.Header{"Content-Type": {"application/json"}}, Body: fmt.Sprintf(`{"name": %q}`, name),
	}.Try()
	if err != nil || resp.Status == http.StatusServiceUnavailable {
		w.refused.Add(1)
		return nil //nolint:nilerr // a write without an answer is promised nothing
	}
	var created struct {
		ID string `json:"_id"`
	}
	if resp.Status != http.StatusCreated || json.Unmarshal([]byte(resp.Body), &created) != nil {
		return fmt.Errorf("registering %s: status %d: %s", name, resp.Status, resp.Body)
	}
	w.acknowledged.Store(created.ID, name)
	w.saved.Add(1)
	return nil
}

// await waits until a count has grown by n.
func (w *faultWriter) await(what string, count *atomic.Int64, n int64) {
	w.t.Helper()
	n += count.Load()
	parts.WaitFor(w.t, what, func() error {
		if count.Load() < n && !w.t.Failed() {
			return fmt.Errorf("%d saved and %d refused", w.saved.Load(), w.refused.Load())
		}
		return nil
	})
}

func (w *faultWriter) awaitSaved()   { w.t.Helper(); w.await("writes to succeed", &w.saved, 20) }
func (w *faultWriter) awaitRefused() { w.t.Helper(); w.await("writes to fail", &w.refused, 2) }

// checkKept waits until the proxy has every acknowledged write.
func (w *faultWriter) checkKept(proxy *parts.Proxy) {
	w.t.Helper()
	w.stop()
	for id, name := range w.acknowledged.Range {
		request := parts.Get(fmt.Sprint(proxy.URL, faultResources, "/", id), w.token)
		parts.WaitFor(w.t, fmt.Sprint("the acknowledged ", name), func() error {
			var resource struct{ Name string }
			resp := request.Do(w.t)
			if json.Unmarshal([]byte(resp.Body), &resource) != nil || resource.Name != name {
				return fmt.Errorf("status %d: %s", resp.Status, resp.Body)
			}
			return nil
		})
	}
}

func TestFaultKillDuringWrites(t *testing.T) {
	t.Parallel()
	for name, store := range map[string]func(parts.T) string{
		"SQLite":     func(parts.T) string { return "pep-proxy.db" },
		"PostgreSQL": parts.NewDatabase,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newFaultScene(t, parts.SharedKeycloak(t))
			proxy := parts.StartProxy(t, s.storeConfig(store(t)))
			load, writer := s.load(t, proxy.URL, faultNoAnswer, http.StatusServiceUnavailable), startFaultWriter(t, proxy)
			for range 10 {
				writer.awaitSaved()
				proxy.Kill()
				proxy.Restart()
			}
			load.awaitRight()
			writer.checkKept(proxy)
		})
	}
}

func TestFaultPostgres(t *testing.T) {
	t.Parallel()
	s, postgres := newFaultScene(t, parts.SharedKeycloak(t)), parts.StartPostgres(t)
	config := s.storeConfig(postgres.URL)
	proxy, replica := parts.StartProxy(t, config), parts.StartProxy(t, config)
	load, replicaLoad := s.load(t, proxy.URL, http.StatusServiceUnavailable), s.load(t, replica.URL, http.StatusServiceUnavailable)
	writer := startFaultWriter(t, proxy)
	recovered := func() {
		t.Helper()
		writer.awaitSaved()
		load.awaitRight()
		replicaLoad.awaitRight()
	}
	recovered()
	noLeaks, noReplicaLeaks := faultLeakCheck(t, proxy), faultLeakCheck(t, replica)

	postgres.Hang()
	writer.awaitRefused()
	postgres.Resume()
	recovered()

	for range 3 {
		postgres.Stop()
		writer.awaitRefused()
		postgres.Restart(t)
		recovered()
	}

	load.stop()
	replicaLoad.stop()
	writer.checkKept(replica) // it has caught up with what it missed
	noLeaks()
	noReplicaLeaks()
	proxy.Restart()
	writer.checkKept(proxy)
}

// TestFaultFullDisk fills a small file system that holds the store and the log.
func TestFaultFullDisk(t *testing.T) {
	t.Parallel()
	disk := t.TempDir()
	if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=32m"); err != nil {
		t.Fatalf("mounting a small file system, which takes root: %v", err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(disk, syscall.MNT_DETACH) })
	log, err := os.OpenFile(filepath.Join(disk, "log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()

	s, proxy := newFaultScene(t, parts.SharedKeycloak(t)), parts.NewProxy(t)
	proxy.Configure(s.storeConfig(filepath.Join(disk, "pep-proxy.db")))
	serve := proxy.Command("serve")
	serve.Stdout, serve.Stderr = log, log
	proxy.Process = parts.Start(t, serve)
	proxy.WaitReady()
	load, writer := s.load(t, proxy.URL), startFaultWriter(t, proxy)
	load.awaitRight()
	writer.awaitSaved()
	noLeaks := faultLeakCheck(t, proxy)

	filler := filepath.Join(disk, "filler")
	if err := os.WriteFile(filler, make([]byte, 32<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}
	writer.await("writes to fail", &writer.refused, 100)
	load.awaitRight() // verdicts need neither the disk nor the log

	if err := os.Remove(filler); err != nil {
		t.Fatal(err)
	}
	writer.awaitSaved()
	load.stop()
	writer.stop()
	noLeaks()
	proxy.Kill()
	proxy.Restart()
	writer.checkKept(proxy)
}
