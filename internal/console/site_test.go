package console_test

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp/idptest"
	"github.com/pep-proxy/pep-proxy/internal/server"
)

const (
	adminToken   = "the-admin-token-SECRET"
	clientSecret = "the-client-SECRET"

	siteConfig = `listen: 127.0.0.1:8080
upstream: ${UPSTREAM}
admin:
  listen: 127.0.0.1:9090
  console:
    token: ` + adminToken + `
oidc:
  issuer: ${ISSUER}
  client-id: photoz
  client-secret: ${CLIENT_SECRET}
paths:
  - {path: /, allow: anyone}
  - {path: /reports/*, allow: {roles: [finance]}}
  - path: /album/{id}
    resource: Album
    methods: {GET: view, DELETE: delete}
policy: policy.yaml
`
	sitePolicy = `# Albums.
resources:
  - {name: Album, type: album, scopes: [view, delete]}
policies:
  - {name: Users, type: role, roles: [user]}
  - name: Admins
    type: role
    roles: [admin]
permissions:
  - {name: View, resource-type: album, scopes: [view], policies: [Users]}
  - {name: Delete, resource-type: album, scopes: [delete], policies: [Admins]}
`
)

type object = map[string]any

// A site is a real server with a console, and an administrator who has signed in.
type site struct {
	t        testing.TB
	dir, key string
	server   *server.Server
	provider *idptest.Provider
	log      *os.File
}

// newSite serves siteConfig, with each old text replaced by the new one after it.
func newSite(t testing.TB, policy string, oldNew ...string) *site {
	t.Helper()
	s := &site{t: t, dir: t.TempDir(), provider: idptest.Start(t, idp.Options{
		ECDSA: true, Clients: []idp.Client{{ID: idp.ClientID, Secret: clientSecret}},
		TokenLifetime: 9 * time.Second, // x/oauth2 renews such a token at each use
	})}
	upstream := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(upstream.Close)
	env := map[string]string{"UPSTREAM": upstream.URL, "ISSUER": s.provider.Issuer(), "CLIENT_SECRET": clientSecret}
	options := config.Options{LookupEnv: func(name string) (string, bool) { value, ok := env[name]; return value, ok }}
	s.write("policy.yaml", policy)
	cfg, err := config.Load(s.write("config.yaml", strings.NewReplacer(oldNew...).Replace(siteConfig)), options)
	s.must(err)
	s.log, err = os.Create(filepath.Join(s.dir, "log"))
	s.must(err)
	t.Cleanup(func() { _ = s.log.Close() })
	s.server, err = server.New(cfg, server.Options{Load: options, Logger: slog.New(slog.NewTextHandler(s.log, nil))})
	s.must(err)
	t.Cleanup(s.server.Close)

	var session struct{ Key string }
	if w := s.call("sign-in", object{"token": adminToken}); w.Code == http.StatusOK {
		s.must(json.Unmarshal(w.Body.Bytes(), &session))
	}
	s.key = session.Key
	return s
}

func (s *site) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) write(name, text string) string {
	s.t.Helper()
	name = filepath.Join(s.dir, name)
	s.must(os.WriteFile(name, []byte(text), 0o600))
	return name
}

func (s *site) read(name string) string {
	s.t.Helper()
	text, err := os.ReadFile(filepath.Join(s.dir, name))
	s.must(err)
	return string(text)
}

func (s *site) reconfigure(oldNew ...string) {
	s.t.Helper()
	s.write("config.yaml", strings.NewReplacer(oldNew...).Replace(s.read("config.yaml")))
	s.must(s.server.Reload())
}

// request makes a call to the API: a POST if it has a body.
func (s *site) request(path string, body any) *http.Request {
	method, content := http.MethodGet, io.Reader(nil)
	if body != nil {
		text, err := json.Marshal(body)
		s.must(err)
		method, content = http.MethodPost, bytes.NewReader(text)
	}
	r := httptest.NewRequest(method, "http://127.0.0.1:9090/console/api/"+path, content)
	r.Header = http.Header{"Authorization": {"Bearer " + s.key}, "Content-Type": {"application/json"}}
	return r
}

// serve also checks that no answer at all shows a secret.
func (s *site) serve(r *http.Request) *httptest.ResponseRecorder {
	s.t.Helper()
	w := httptest.NewRecorder()
	s.server.ServeAdmin(w, r)
	if body := w.Body.String(); strings.Contains(body, "-SECRET") || strings.Contains(body, "eyJ") {
		s.t.Errorf("%s shows a secret: %s", r.URL, body)
	}
	return w
}

func (s *site) call(path string, body any) *httptest.ResponseRecorder {
	s.t.Helper()
	return s.serve(s.request(path, body))
}

// want checks the status of a call, and that its answer has each text.
func (s *site) want(status int, path string, body any, texts ...string) []byte {
	s.t.Helper()
	w := s.call(path, body)
	if w.Code != status {
		s.t.Fatalf("%s: status %d, want %d: %s", path, w.Code, status, w.Body)
	}
	for _, text := range texts {
		if !strings.Contains(w.Body.String(), text) {
			s.t.Errorf("%s: no %s in %s", path, text, w.Body)
		}
	}
	return w.Body.Bytes()
}

func answer[T any](s *site, path string, body any) (out T) {
	s.t.Helper()
	s.must(json.Unmarshal(s.want(http.StatusOK, path, body), &out))
	return out
}

func (s *site) token(user, role string) string {
	return s.provider.Token(user, idp.Claims{"realm_access": object{"roles": []string{role}}, "exp": time.Now().Add(time.Hour).Unix()})
}

// visit sends a request to the app, as a user with one role. The headers are name, value, and so on.
func (s *site) visit(user, role, method, target string, headers ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	if user != "" {
		r.Header.Set("Authorization", "Bearer "+s.token(user, role))
	}
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	s.server.ServeHTTP(w, r)
	return w
}
