package server

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
)

func allowRole(role string) string {
	return "paths: [{path: /x, allow: {roles: [" + role + "]}}, {path: /always, allow: authenticated}]"
}

func TestReload(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil).open(allowRole("user"))
	alice := r.provider.Token("alice")
	r.want("/x", alice, "200 alice")

	// The keys carry over, so a reload during an outage loses nothing.
	r.provider.SetDown(true)
	r.write(r.file, r.yaml(allowRole("admin")+"\nlimits: {idle-timeout: 1h}"))
	if err := r.Reload(); err != nil {
		t.Fatal(err)
	}
	r.want("/x", alice, "403")
	r.want("/x", r.provider.Token("carol"), "200 carol")
	if !strings.Contains(r.logged.String(), `only after a restart","keys":["limits"]`) {
		t.Errorf("no warning about limits:\n%s", &r.logged)
	}

	r.write(r.file, r.yaml("pathz: []"))
	if err := r.Reload(); err == nil || !strings.Contains(err.Error(), "pep-proxy.yaml:5") {
		t.Errorf("a bad file gives %v", err)
	}
	r.want("/x", alice, "403")
	r.want("/always", alice, "200 alice")

	// Tokens that were verified for one audience are not good for another.
	r.provider.SetDown(false)
	r.write(r.file, strings.Replace(r.yaml(allowRole("user")), "client-id: "+idp.ClientID, "client-id: other", 1))
	if err := r.Reload(); err != nil {
		t.Fatal(err)
	}
	r.want("/always", alice, "401")
}

func TestReloadDropsNoRequest(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil).open(allowRole("admin"))
	alice := r.provider.Token("alice")
	var done atomic.Bool
	var callers sync.WaitGroup
	for range 2 {
		callers.Go(func() {
			for first := true; first || !done.Load(); first = false {
				r.want("/always", alice, "200 alice")
				r.want("/x", alice, "403")
			}
		})
	}
	for i := range 50 {
		r.write(r.file, r.yaml(allowRole([]string{"admin", "auditor"}[i%2])))
		if err := r.Reload(); err != nil {
			t.Error(err)
		}
	}
	done.Store(true)
	callers.Wait()
}

func TestWatchFollowsFiles(t *testing.T) {
	t.Parallel()
	r := newRig(t, nil)
	dir := filepath.Dir(r.file)
	// As a kubelet does it: files link into ..data, which a rename points at a new folder.
	publish := func(version, text string) {
		err := os.Mkdir(filepath.Join(dir, version), 0o700)
		r.write(filepath.Join(dir, version, "pep-proxy.yaml"), r.yaml(text))
		err = errors.Join(err, os.Symlink(version, filepath.Join(dir, "..tmp")))
		if err := errors.Join(err, os.Rename(filepath.Join(dir, "..tmp"), filepath.Join(dir, "..data"))); err != nil {
			t.Fatal(err)
		}
	}
	publish("..1", allowRole("admin"))
	if err := os.Symlink("..data/pep-proxy.yaml", r.file); err != nil {
		t.Fatal(err)
	}
	r.openFile()
	var watching sync.WaitGroup
	watching.Go(func() { r.Watch(t.Context()) })
	t.Cleanup(watching.Wait)
	alice := r.provider.Token("alice")
	answers := func(answer string) func() bool { return func() bool { return r.ask("/x", alice) == answer } }

	publish("..2", allowRole("user"))
	r.await("the swap counts", answers("200 alice"))

	// A file that a failed reload missed is watched for too.
	publish("..3", "policy: policy.yaml")
	r.await("the reload fails", func() bool { return strings.Contains(r.logged.String(), "reload failed") })
	r.want("/x", alice, "200 alice")
	r.write(filepath.Join(dir, "policy.yaml"), "resources: [{name: X, uris: [/x]}]")
	r.await("the policy file counts", answers("403"))
}

func TestPartsPassOnOrClose(t *testing.T) {
	t.Parallel()
	var closed []string
	generation := func(previous *parts, settings ...string) *parts {
		p := &parts{previous: previous}
		for i, name := range []string{"base", "user", "loner"} {
			uses := map[string][]string{"user": {"base"}}[name]
			value, err := keep(p, name, settings[i], func() (string, func(), error) {
				return settings[i], func() { closed = append(closed, settings[i]) }, nil
			}, uses...)
			if value != settings[i] || err != nil {
				t.Errorf("%s is %q, %v", name, value, err)
			}
		}
		return p
	}
	first := generation(nil, "b1", "u1", "l1")
	second := generation(first, "b1", "u1", "l2")
	first.closeUnless(second)
	third := generation(second, "b2", "u1", "l2")
	second.closeUnless(third)
	if want := []string{"l1", "u1", "b1"}; !slices.Equal(closed, want) {
		t.Errorf("closed %q, want %q", closed, want)
	}
}
