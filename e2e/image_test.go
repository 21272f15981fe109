//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// buildah runs Buildah, which needs no daemon, on a storage of the test's own.
type buildah struct {
	t   *testing.T
	dir string
}

func (b buildah) command(args ...string) *exec.Cmd {
	storage := []string{"--root", b.dir + "/root", "--runroot", b.dir + "/run", "--storage-driver", "vfs"}
	cmd := exec.Command(parts.Tool(b.t, "buildah"), append(storage, args...)...)
	cmd.Env = append(os.Environ(), "BUILDAH_ISOLATION=chroot")
	return cmd
}

func (b buildah) do(args ...string) string {
	b.t.Helper()
	return strings.TrimSpace(parts.Output(b.t, b.command(args...)))
}

// build builds the Dockerfile as "pep-proxy". To need no registry, it stands in
// for the golang image with BusyBox and this machine's Go and Go caches.
func (b buildah) build() {
	b.t.Helper()
	const roots = "/etc/ssl/certs/ca-certificates.crt"
	base := b.do("from", "scratch")
	b.do("copy", base, "/bin/busybox", "/bin/busybox")
	b.do("copy", base, roots, roots)
	b.do("run", base, "/bin/busybox", "sh", "-c", "/bin/busybox --install -s /bin; mkdir -m 1777 /tmp")
	b.do("config", "-e", "PATH=/usr/local/go/bin:/bin", "-e", "GOPROXY=off", "-e", "GOMODCACHE=/mod", "-e", "GOCACHE=/cache", base)
	b.do("commit", "-q", base, "localhost/go")

	root := parts.Root(b.t)
	parts.Output(b.t, exec.Command("go", "mod", "download", "-C", root))
	goDirs := strings.Split(parts.Output(b.t, exec.Command("go", "env", "GOROOT", "GOMODCACHE", "GOCACHE")), "\n")
	b.do("build", "--pull-never", "--format", "docker", "--build-arg", "GO_IMAGE=localhost/go", "--build-arg", "VERSION=v9.9.9",
		"-v", goDirs[0]+":/usr/local/go:ro", "-v", goDirs[1]+":/mod:ro", "-v", goDirs[2]+":/cache", "-t", "pep-proxy", root)
}

func TestImage(t *testing.T) {
	t.Parallel()
	b := buildah{t, t.TempDir()}
	b.build()
	var image struct {
		Docker struct {
			Config struct {
				Entrypoint, Cmd []string
				Healthcheck     struct{ Test []string }
			}
		}
	}
	if err := json.Unmarshal([]byte(b.do("inspect", "--type", "image", "pep-proxy")), &image); err != nil {
		t.Fatal(err)
	}
	config := image.Docker.Config
	container := b.do("from", "--pull-never", "pep-proxy")
	if version := b.do("run", container, "--", config.Entrypoint[0], "version"); !strings.Contains(version, "v9.9.9") {
		t.Errorf("version: %s", version)
	}
	files := b.do("mount", container)
	if info, err := os.Stat(filepath.Join(files, "etc/ssl/certs/ca-certificates.crt")); err != nil || info.Size() == 0 {
		t.Errorf("no CA roots: %v", err)
	}

	// The configuration needs a writable store and a time zone.
	realm, app, proxy := parts.NewRealm(t, parts.BasicRealm), parts.StartUpstream(t), parts.NewProxy(t)
	proxy.Configure(fmt.Sprintf(`
upstream: %s
public-url: {{url}}
store: /var/lib/pep-proxy/pep-proxy.db
oidc: {issuer: %q, client-id: photoz, client-secret: secret}
login: {}
paths:
  - {path: /reports/*, resource: Reports}
policy:
  resources: [{name: Reports}]
  policies:
    - {name: Finance, type: role, roles: [finance]}
    - {name: Any hour, type: time, hour: 0-23, time-zone: Asia/Tokyo}
  permissions:
    - {name: Read reports, resources: [Reports], policies: [Finance, Any hour]}
`, app.URL, realm.Issuer))
	b.do("copy", "--chmod", "644", container, proxy.ConfigFile, "/etc/pep-proxy/")

	run := func(args ...string) *exec.Cmd {
		return b.command(slices.Concat([]string{"run", container, "--"}, args)...)
	}
	healthCheck := config.Healthcheck.Test[1:]
	if run(healthCheck...).Run() == nil {
		t.Error("the health check passes though nothing runs")
	}
	server := parts.Start(t, run(slices.Concat(config.Entrypoint, config.Cmd)...))
	t.Cleanup(func() { server.Stop() }) // Buildah passes SIGTERM on, which it could not do with SIGKILL
	server.WaitFor(t, "readiness", parts.Get(proxy.AdminURL+"/readyz", "").Answers(http.StatusOK))
	parts.Output(t, run(healthCheck...))

	parts.Get(proxy.URL+"/reports/1", "").Want(t, http.StatusUnauthorized)
	parts.Get(proxy.URL+"/reports/1", realm.Token(t, "alice")).Want(t, http.StatusForbidden)
	if user := parts.Get(proxy.URL+"/reports/1", realm.Token(t, "bob")).Want(t, http.StatusOK).Echo(t).Header.Get("X-Auth-Username"); user != "bob" {
		t.Errorf("the app saw %q, want bob", user)
	}
	if owner := parts.Output(t, exec.Command("stat", "-c", "%u", filepath.Join(files, "var/lib/pep-proxy/pep-proxy.db"))); owner != "65532\n" {
		t.Errorf("the server runs as user %s", owner)
	}
}
