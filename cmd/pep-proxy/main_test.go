package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp/idptest"
)

func TestMain(m *testing.M) {
	os.Exit(testscript.RunMain(m, map[string]func() int{
		"pep-proxy": func() int { main(); return 0 },
	}))
}

// TestScripts runs testdata/*.txtar. Each has the repository at $ROOT, an identity provider
// at $ISSUER with tokens for its client $CLIENT, and a live but unready admin listener at $ADMIN.
func TestScripts(t *testing.T) {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	provider := idptest.Start(t, idp.Options{})
	admin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/healthz" {
			http.Error(w, "the provider is down", http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(admin.Close)
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "printed-in": printedIn, "copy-block": copyBlock,
		},
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", root)
			env.Setenv("ISSUER", provider.Issuer())
			env.Setenv("CLIENT", idp.ClientID)
			env.Setenv("ALICE", provider.Token("alice", nil))
			env.Setenv("FOREIGN", provider.Token("alice", idp.Claims{"aud": "other", "azp": "other"}))
			env.Setenv("ADMIN", admin.Listener.Addr().String())
			return nil
		},
	})
}

// exits is exec for a command that must fail with one code: exits 2 pep-proxy …
func exits(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// printedIn wants the last output to be a block of a page: printed-in docs/commands.md
func printedIn(ts *testscript.TestScript, _ bool, args []string) {
	if !strings.Contains(ts.ReadFile(filepath.Join(ts.Getenv("ROOT"), args[0])), "```text\n"+ts.ReadFile("stdout")+"```") {
		ts.Fatalf("%s does not show this output", args[0])
	}
}

// copyBlock saves a page's first block of a kind: copy-block PAGE KIND FILE
func copyBlock(ts *testscript.TestScript, _ bool, args []string) {
	_, rest, _ := strings.Cut(ts.ReadFile(filepath.Join(ts.Getenv("ROOT"), args[0])), "```"+args[1]+"\n")
	block, _, _ := strings.Cut(rest, "```")
	ts.Check(os.WriteFile(ts.MkAbs(args[2]), []byte(block), 0o600))
}
