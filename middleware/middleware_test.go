package middleware_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp/idptest"
	"github.com/pep-proxy/pep-proxy/middleware"
)

func TestExampleConfiguration(t *testing.T) {
	provider := idptest.Start(t, idp.Options{})
	t.Setenv("OIDC_ISSUER", provider.Issuer())
	text, err := os.ReadFile("../examples/middleware/pep-proxy.yaml")
	if err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(t.TempDir(), "pep-proxy.yaml")
	write := func(text string) {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write(string(text))
	pep, err := middleware.New(file, middleware.Options{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer pep.Close()
	handler := pep.Wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v, ok := middleware.Verdict(r.Context())
		fmt.Fprint(w, r.URL.Path, " ", ok, v.Scopes, r.Header["X-Auth-Username"])
	}))
	want := func(h http.Handler, method, target, user, answer string) {
		t.Helper()
		r := httptest.NewRequestWithContext(t.Context(), method, target, http.NoBody)
		r.Header.Set("X-Auth-Username", "forged")
		if user != "" {
			r.Header.Set("Authorization", "Bearer "+provider.Token(user))
		}
		w := httptest.NewRecorder()
		h.ServeHTTP(w, r)
		if got := fmt.Sprint(w.Code, " ", w.Body); !strings.HasPrefix(got, answer) {
			t.Errorf("%s %s as %q: %s, want %s", method, target, user, got, answer)
		}
	}
	want(handler, "GET", "/", "", "200 / true [] []")
	want(handler, "GET", "/reports/1", "", "401")
	want(handler, "GET", "/x/../reports//1", "alice", "200 /reports/1 true [report:read] [alice]")
	want(handler, "DELETE", "/reports/1", "alice", "403")
	want(handler, "DELETE", "/reports/1", "carol", "200")
	want(pep.Admin(), "GET", "/readyz", "", "200")

	write(strings.Replace(string(text), "roles: [user]", "roles: [auditor]", 1))
	if err := pep.Reload(); err != nil {
		t.Fatal(err)
	}
	want(handler, "GET", "/reports/1", "alice", "403")
}

func TestNewNamesThePlace(t *testing.T) {
	if _, err := middleware.New("middleware.go", middleware.Options{}); err == nil || !strings.HasPrefix(err.Error(), "middleware.go:") {
		t.Errorf("a file that is no configuration gives %v", err)
	}
}
