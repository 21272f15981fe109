//go:build e2e

package main

import (
	"log"
	"os"
	"os/signal"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// A run is to the parts what a test would be: it cleans up after them, also when it fails.
type run struct {
	failed   atomic.Bool
	mu       sync.Mutex
	cleanups []func()
}

func newRun() *run {
	log.SetFlags(log.Ltime)
	r := &run{}
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-stop
		r.end()
		os.Exit(1)
	}()
	return r
}

func (*run) Helper()                         {}
func (*run) Name() string                    { return "bench" }
func (*run) Logf(format string, args ...any) { log.Printf(format, args...) }
func (r *run) Failed() bool                  { return r.failed.Load() }

func (r *run) Errorf(format string, args ...any) {
	r.failed.Store(true)
	log.Printf(format, args...)
}

func (r *run) Fatalf(format string, args ...any) {
	r.Errorf(format, args...)
	r.end()
}

func (r *run) check(err error) {
	if err != nil {
		r.Fatalf("%v", err)
	}
}

func (r *run) Cleanup(cleanup func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cleanups = append(r.cleanups, cleanup)
}

func (r *run) TempDir() string {
	dir, err := os.MkdirTemp("", "pep-bench-")
	r.check(err)
	r.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// end cleans up, and exits if the run has failed.
func (r *run) end() {
	r.mu.Lock()
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	r.cleanups = nil
	parts.Shutdown()
	r.mu.Unlock()
	if r.Failed() {
		os.Exit(1)
	}
}
