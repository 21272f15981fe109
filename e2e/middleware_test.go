//go:build e2e

package e2e

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// buildExample builds an example as a user would: in a module of its own. The program is "example" in dir.
func buildExample(t *testing.T, name string) (dir string) {
	t.Helper()
	root, dir := parts.Root(t), t.TempDir()
	sums, err := os.ReadFile(filepath.Join(root, "go.sum"))
	if err == nil {
		err = os.CopyFS(dir, os.DirFS(filepath.Join(root, "examples", name)))
	}
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "go.sum"), sums, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	const module = "github.com/pep-proxy/pep-proxy"
	for _, args := range [][]string{
		{"mod", "init", "example.com/example"},
		{"mod", "edit", "-require=" + module + "@v0.0.0", "-replace=" + module + "=" + root},
		{"build", "-mod=mod", "-buildvcs=false", "."},
	} {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir = dir
		parts.Output(t, cmd)
	}
	return dir
}

func TestMiddlewareInAnotherModule(t *testing.T) {
	t.Parallel()
	realm, address := parts.NewRealm(t, parts.BasicRealm), parts.FreeAddr(t)
	cmd := exec.Command("./example", "-listen", address)
	cmd.Dir, cmd.Env = buildExample(t, "middleware"), append(os.Environ(), "OIDC_ISSUER="+realm.Issuer)
	parts.Start(t, cmd).WaitFor(t, "the public page", parts.Get("http://"+address, "").Answers(http.StatusOK))

	report, alice := "http://"+address+"/reports/1", realm.Token(t, "alice")
	parts.Get(report, "").Want(t, http.StatusUnauthorized)
	parts.Request{Method: http.MethodDelete, URL: report, Token: alice}.Want(t, http.StatusForbidden)
	if got := parts.Get(report, alice).Want(t, http.StatusOK).Body; got != "alice was granted [report:read] on Reports.\n" {
		t.Errorf("the handler says %q", got)
	}
}
