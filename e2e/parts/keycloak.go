//go:build e2e

package parts

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"
)

// A Keycloak is a real Keycloak whose administrator is admin, with the password admin.
type Keycloak struct {
	Addr, URL string

	mu         sync.Mutex
	adminToken string
	renewAt    time.Time
}

var sharedKeycloak = sync.OnceValues(func() (*Keycloak, error) {
	if base := strings.TrimSuffix(os.Getenv("PEP_KEYCLOAK"), "/"); base != "" {
		u, err := url.Parse(base)
		if err != nil {
			return nil, fmt.Errorf("PEP_KEYCLOAK: %w", err)
		}
		k := &Keycloak{Addr: u.Host, URL: base}
		return k, poll("the Keycloak that PEP_KEYCLOAK names", Patience, nil, k.ready)
	}
	dir, err := runDir("keycloak")
	if err != nil {
		return nil, err
	}
	k, err := installKeycloak(dir)
	if err != nil {
		return nil, err
	}
	if err := k.launch(); err != nil {
		return nil, err
	}
	atShutdown(k.Kill)
	return k.Keycloak, k.awaitReady()
})

// SharedKeycloak returns the Keycloak that all tests share. A test keeps to
// realms of its own there, and puts a [Gate] before it to make it fail.
func SharedKeycloak(t T) *Keycloak {
	t.Helper()
	k, err := sharedKeycloak()
	check(t, err)
	return k
}

// An OwnKeycloak belongs to one test, which may stop it. Its data outlasts a stop.
type OwnKeycloak struct {
	*Keycloak
	*Process // the latest one started

	home string
	port int
}

// StartKeycloak starts a Keycloak for this test alone, which takes about half a minute.
func StartKeycloak(t T) *OwnKeycloak {
	t.Helper()
	k, err := installKeycloak(t.TempDir())
	check(t, err)
	k.Restart(t)
	return k
}

// Restart stops Keycloak if it runs, and starts it again on the same port and data.
func (k *OwnKeycloak) Restart(t T) {
	t.Helper()
	if k.Process != nil {
		k.Stop()
	}
	k.mu.Lock()
	k.renewAt = time.Time{}
	k.mu.Unlock()
	check(t, k.launch())
	k.endWith(t)
	check(t, k.awaitReady())
}

func installKeycloak(dir string) (*OwnKeycloak, error) {
	built, err := keycloakHome()
	if err != nil {
		return nil, err
	}
	port, err := freePort()
	if err != nil {
		return nil, err
	}
	home := filepath.Join(dir, "home")
	// Keycloak compares its providers' file times with those of the build.
	if _, err := output(exec.Command("cp", "-a", built, home)); err != nil {
		return nil, err
	}
	return &OwnKeycloak{Keycloak: &Keycloak{Addr: loopback(port), URL: "http://" + loopback(port)}, home: home, port: port}, nil
}

func (k *OwnKeycloak) launch() (err error) {
	k.Process, err = start(kcCommand(k.home, "start", "--optimized", "--cache=local", "--hostname-strict=false",
		"--http-enabled=true", "--http-host=127.0.0.1", "--http-port="+strconv.Itoa(k.port)), filepath.Join(k.home, "log"))
	return err
}

func (k *OwnKeycloak) awaitReady() error { return k.await("Keycloak", 5*Patience, k.ready) }

func (k *Keycloak) ready() error {
	_, err := k.token()
	return err
}

func (k *Keycloak) token() (string, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if time.Now().Before(k.renewAt) {
		return k.adminToken, nil
	}
	asked := time.Now()
	tokens, err := grant(k.URL+"/realms/master", url.Values{
		"grant_type": {"password"}, "client_id": {"admin-cli"}, "username": {"admin"}, "password": {"admin"},
	})
	if err != nil {
		return "", err
	}
	k.adminToken, k.renewAt = tokens.Access, asked.Add(30*time.Second) // it lasts a minute
	return k.adminToken, nil
}

// AdminRequest returns a request to the admin API, at a path below /admin/realms.
// A body that is not nil, a string or bytes is sent as JSON.
func (k *Keycloak) AdminRequest(t T, method, path string, body any) Request {
	t.Helper()
	token, err := k.token()
	check(t, err)
	r := Request{Method: method, URL: k.URL + "/admin/realms" + path, Token: token, Header: http.Header{"Content-Type": {"application/json"}}}
	switch body := body.(type) {
	case nil:
	case string:
		r.Body = body
	case []byte:
		r.Body = string(body)
	default:
		text, err := json.Marshal(body)
		check(t, err)
		r.Body = string(text)
	}
	return r
}

// Admin sends an [Keycloak.AdminRequest], and fails the test unless it succeeds.
func (k *Keycloak) Admin(t T, method, path string, body any) Response {
	t.Helper()
	resp := k.AdminRequest(t, method, path, body).Do(t)
	if resp.Status/100 != 2 {
		t.Fatalf("Keycloak: %s /admin/realms%s: status %d: %s", method, path, resp.Status, resp.Body)
	}
	return resp
}
