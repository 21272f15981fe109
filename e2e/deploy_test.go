//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// deployFile returns a file of deploy/ with pairs of old and new text replaced,
// to move it from its containers' addresses to this test's.
func deployFile(t *testing.T, name string, pairs ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(parts.Root(t), "deploy", name))
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(string(text), pairs[i]) {
			t.Fatalf("deploy/%s no longer holds %q", name, pairs[i])
		}
	}
	return strings.NewReplacer(pairs...).Replace(string(text))
}

// TestDeployCompose runs Compose's realm and configuration, without the containers.
func TestDeployCompose(t *testing.T) {
	t.Parallel()
	var compose struct {
		Services map[string]struct{ Environment map[string]string }
	}
	if err := yaml.Unmarshal([]byte(deployFile(t, "compose/compose.yaml")), &compose); err != nil {
		t.Fatal(err)
	}
	secret := compose.Services["pep-proxy"].Environment["CLIENT_SECRET"]

	proxy, app := parts.NewProxy(t), parts.StartUpstream(t)
	realm := parts.NewRealm(t, deployFile(t, "compose/photoz-realm.json", "http://localhost:8080", proxy.URL, "http://pep-proxy:8080", proxy.URL))
	// The published port, and a front-end URL in the part of KC_HOSTNAME.
	published := parts.StartGate(t, realm.Keycloak.Addr)
	realm.Admin(t, http.MethodPut, "", fmt.Sprintf(`{"attributes": {"frontendUrl": %q}}`, published.URL))
	published.Cut() // the proxy's container cannot reach it

	proxy.Env = []string{"CLIENT_SECRET=" + secret}
	proxy.Start(deployFile(t, "compose/config/pep-proxy.yaml",
		"0.0.0.0:8080", proxy.Addr, "127.0.0.1:9090", proxy.AdminAddr, "http://localhost:8080", proxy.URL,
		"http://app:80", app.URL, "/var/lib/pep-proxy", proxy.Dir,
		compose.Services["keycloak"].Environment["KC_HOSTNAME"]+"/realms/photoz", published.URL+"/realms/"+realm.Name,
		"http://keycloak:8080/realms/photoz", realm.Issuer))
	proxy.WaitReady()

	alice, carol := realm.SignIn(t, "photoz", secret, "alice", "alice").Access, realm.SignIn(t, "photoz", secret, "carol", "carol").Access
	parts.Get(proxy.URL+"/", "").Want(t, http.StatusOK)
	parts.Get(proxy.URL+"/album/1", "").Want(t, http.StatusUnauthorized)
	parts.Get(proxy.URL+"/album/1", alice).Want(t, http.StatusOK)
	parts.Get(proxy.URL+"/admin/", alice).Want(t, http.StatusForbidden)
	parts.Get(proxy.URL+"/admin/", carol).Want(t, http.StatusOK)
	parts.Request{Method: http.MethodDelete, URL: proxy.URL + "/album/1", Token: alice}.Want(t, http.StatusForbidden)
	parts.Request{Method: http.MethodDelete, URL: proxy.URL + "/album/1", Token: carol}.Want(t, http.StatusOK)

	published.Open()
	browser := parts.StartBrowser(t)
	browser.Do(chromedp.Navigate(proxy.URL+"/home"),
		chromedp.SendKeys("#username", "alice"), chromedp.SendKeys("#password", "alice"), chromedp.Click("#kc-login"))
	browser.WaitText("pre", `"X-Auth-Username":["alice"]`)
}

// TestDeployTraefikMiddleware gives the specs of the Kubernetes Middlewares to
// Traefik's file provider, which has the same keys and refuses unknown ones.
func TestDeployTraefikMiddleware(t *testing.T) {
	t.Parallel()
	realm, app := parts.NewRealm(t, parts.BasicRealm), parts.StartUpstream(t)
	proxy := parts.StartProxy(t, fmt.Sprintf(`
forward-auth: {dialect: traefik}
trusted-proxies: [127.0.0.1/32]
oidc: {issuer: %q, client-id: photoz}
paths:
  - {path: /reports/*, allow: {roles: [finance]}}
`, realm.Issuer))

	var middlewares strings.Builder
	for document := range strings.SplitSeq(deployFile(t, "kubernetes/traefik/routes.yaml", "http://pep-proxy.photoz.svc:8080", proxy.URL), "\n---\n") {
		var object struct {
			Kind     string
			Metadata struct{ Name string }
			Spec     map[string]any
		}
		if err := yaml.Unmarshal([]byte(document), &object); err != nil {
			t.Fatal(err)
		}
		spec, err := json.Marshal(object.Spec)
		if err != nil {
			t.Fatal(err)
		}
		if object.Kind == "Middleware" {
			fmt.Fprintf(&middlewares, "    %s: %s\n", object.Metadata.Name, spec)
		}
	}
	routes := proxy.WriteFile("traefik.yaml", fmt.Sprintf(`
http:
  routers:
    app: {rule: 'PathPrefix("/")', service: app, middlewares: [scrub, pep-proxy]}
  services:
    app: {loadBalancer: {servers: [{url: %q}]}}
  middlewares:
%s`, app.URL, &middlewares))
	addr := parts.FreeAddr(t)
	traefik := parts.Start(t, exec.Command(parts.Tool(t, "traefik"), "--global.checkNewVersion=false", "--global.sendAnonymousUsage=false",
		"--entryPoints.web.address="+addr, "--entryPoints.web.http.aliasHeadersStrategy=delete", "--providers.file.filename="+routes))

	request := parts.Get("http://"+addr+"/reports/1", "")
	request.Header = http.Header{
		"X-Auth-Username": {"carol"}, "X_Auth_Username": {"carol"}, "X-Auth-Groups": {"/carol"}, "Forwarded": {"for=carol"},
		"Connection": {"Upgrade"}, "Upgrade": {"carol"}, "Cookie": {"theme=dark"},
	}
	traefik.WaitFor(t, "Traefik's routes", request.Answers(http.StatusUnauthorized))
	request.Token = realm.Token(t, "alice")
	request.Want(t, http.StatusForbidden)
	request.Token = realm.Token(t, "bob")
	resp := request.Want(t, http.StatusOK)
	got := resp.Echo(t).Header
	if got.Get("X-Auth-Username") != "bob" || got.Get("Cookie") != "theme=dark" || strings.Contains(resp.Body, "carol") {
		t.Errorf("the app got %v", got)
	}
}
