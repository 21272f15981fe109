//go:build e2e

// Package parts starts the real programs that the end-to-end tests and the
// benchmark run against: pep-proxy itself, Keycloak, PostgreSQL and Chromium.
//
// Everything listens on loopback. A part that a test starts ends with that
// test, and its log is printed if the test failed. A part that tests share
// starts when it is first asked for, and ends in [Shutdown]. A missing part
// fails the test. docs/testing.md lists the environment variables. Linux only.
package parts

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
)

// T is what the parts need of a [testing.T]. The benchmark brings its own.
type T interface {
	Helper()
	Name() string
	Logf(format string, args ...any)
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
	Failed() bool
	Cleanup(func())
	TempDir() string
}

func check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// Dir returns the folder into which .ci/install puts the parts.
func Dir() string {
	if dir := os.Getenv("PEP_PARTS"); dir != "" {
		return dir
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	return filepath.Join(cache, "pep-proxy-parts")
}

// Tool returns the path of a program. The pinned one in [Dir] comes before PATH.
func Tool(t T, name string) string {
	t.Helper()
	path, err := findTool(name)
	check(t, err)
	return path
}

func findTool(name string) (string, error) {
	for _, candidate := range []string{
		filepath.Join(Dir(), "bin", name),
		filepath.Join(Dir(), "venv", "bin", name),
		name,
		filepath.Join("/usr/sbin", name),
	} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is neither in %s nor on PATH: run `make parts`", name, Dir())
}

// Root returns the top folder of the repository.
func Root(t T) string {
	t.Helper()
	dir, err := findRoot()
	check(t, err)
	return dir
}

func findRoot() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "e2e", "parts")); err == nil {
			return dir, nil
		}
	}
	return "", errors.New("the working directory is not inside the pep-proxy repository")
}

// shared holds what must be undone when the run ends.
var shared struct {
	sync.Mutex
	undo []func()
}

func atShutdown(undo func()) {
	shared.Lock()
	defer shared.Unlock()
	shared.undo = append(shared.undo, undo)
}

// Shutdown ends the shared parts and removes their files.
func Shutdown() {
	shared.Lock()
	defer shared.Unlock()
	for _, undo := range slices.Backward(shared.undo) {
		undo()
	}
	shared.undo = nil
}

// runDir makes a folder that lasts until Shutdown.
func runDir(name string) (string, error) {
	dir, err := os.MkdirTemp("", "pep-"+name+"-")
	if err == nil {
		atShutdown(func() { _ = os.RemoveAll(dir) })
	}
	return dir, err
}
