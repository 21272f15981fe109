//go:build e2e

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/config"
)

func TestPDPCustomPolicyProgram(t *testing.T) {
	t.Parallel()
	dir := buildExample(t, "custom-policy")
	eval := func(program, policy string) (string, error) {
		requests, err := os.ReadFile(filepath.Join(dir, "requests.jsonl"))
		pdpMust(t, err)
		cmd := exec.CommandContext(t.Context(), program, "eval", "--policy", policy)
		cmd.Dir, cmd.Stdin = dir, strings.NewReader(string(requests))
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	const want = `{"granted":true,"scopes":["close","view"]}
{"granted":true,"scopes":["view"]}
{"granted":false,"scopes":[],"error":"policy \"Just signed in\": the token does not say when the caller signed in"}
`
	if got, err := eval("./example", "policy.yaml"); got != want || err != nil {
		t.Errorf("got %v:\n%s", err, got)
	}
	if got, err := eval(parts.Binary(t), "policy.yaml"); err == nil || !strings.Contains(got, "recent-login") {
		t.Errorf("the stock program gives %v:\n%s", err, got)
	}
	pdpMust(t, os.WriteFile(filepath.Join(dir, "bad.yaml"), []byte("policies:\n  - {name: p, type: recent-login, settings: {minuts: 5}}\n"), 0o600))
	if got, err := eval("./example", "bad.yaml"); err == nil || !strings.Contains(got, "bad.yaml:2") || !strings.Contains(got, "minuts") {
		t.Errorf("a misspelt setting gives %v:\n%s", err, got)
	}
}

// A policy file goes through export, a real Keycloak and import, and says the same.
func TestPDPRoundTrip(t *testing.T) {
	t.Parallel()
	r := newPDPRealm(t, []pdpUser{{Username: "alice"}, {Username: "bob"}})
	output := func(args ...string) []byte {
		out, err := exec.CommandContext(t.Context(), parts.Binary(t), args...).Output()
		pdpMust(t, err)
		return out
	}
	meaning := func(file string) string {
		policy, _, err := config.LoadPolicy(file, "atlas", config.Options{})
		pdpMust(t, err)
		return pdpCanonical(t, *policy.Engine.Model())
	}
	const original = "testdata/round-trip.yaml"
	exported, imported := filepath.Join(t.TempDir(), "export.json"), filepath.Join(t.TempDir(), "policy.yaml")
	settings := r.addServer(t, "atlas", output("export", original)).Settings
	pdpMust(t, os.WriteFile(exported, settings, 0o600))
	pdpMust(t, os.WriteFile(imported, output("import", exported), 0o600))
	if want, got := meaning(original), meaning(imported); got != want {
		t.Errorf("it went in as\n%s\nand came back as\n%s", want, got)
	}
}
