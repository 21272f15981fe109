// Package demo sets up Photoz and an identity provider on loopback, for a proxy
// that runs the configuration of examples/photoz.
package demo

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	example "github.com/pep-proxy/pep-proxy/examples/photoz"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/demo/photoz"
)

const (
	patience = 10 * time.Second
	// pastedTokenLife keeps the printed commands working for a day's trying.
	pastedTokenLife = 12 * time.Hour
)

// A Demo is all of the demo but the proxy.
type Demo struct {
	dir      string
	env      map[string]string
	provider *idp.Provider
	app      *http.Server
	tokens   map[string]string
}

// Start starts the provider and the app. The proxy is to listen on port, and its
// admin listener on adminPort; free ones are chosen where those are taken.
func Start(ctx context.Context, port, adminPort int, log *slog.Logger) (*Demo, error) {
	d := &Demo{tokens: map[string]string{}}
	if err := d.start(ctx, port, adminPort, log); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Demo) start(ctx context.Context, port, adminPort int, log *slog.Logger) error {
	var err error
	if d.dir, err = os.MkdirTemp("", "photoz"); err != nil {
		return err
	}
	if err := os.CopyFS(d.dir, example.Files()); err != nil {
		return err
	}
	// Both stay open until the other parts have their ports, so that none takes one.
	main, err := listen(ctx, port)
	if err != nil {
		return err
	}
	defer main.Close()
	admin, err := listen(ctx, adminPort)
	if err != nil {
		return err
	}
	defer admin.Close()

	public, secret := "http://"+main.Addr().String(), rand.Text()
	d.provider, err = idp.Start(idp.Options{Users: users(), Clients: []idp.Client{{
		ID: idp.ClientID, Secret: secret, RedirectURIs: []string{public + "/*"}, BackchannelLogoutURL: public + "/.pep/backchannel-logout",
	}}})
	if err != nil {
		return err
	}
	upstream, err := listen(ctx, 0)
	if err != nil {
		return err
	}
	d.app = &http.Server{Handler: photoz.New(public+"/.pep/realms/photoz", secret, log), ReadHeaderTimeout: patience}
	go func() { _ = d.app.Serve(upstream) }() // it ends with Close
	d.env = map[string]string{
		"PHOTOZ_LISTEN": main.Addr().String(), "PHOTOZ_URL": public, "PHOTOZ_ADMIN": admin.Addr().String(),
		"PHOTOZ_UPSTREAM": "http://" + upstream.Addr().String(),
		"OIDC_ISSUER":     d.provider.Issuer(), "CLIENT_SECRET": secret, "CONSOLE_TOKEN": rand.Text(),
	}
	return d.writeTokens()
}

func users() []idp.User {
	return []idp.User{
		{Name: "alice", FullName: "Alice", About: "Owns the album Summer", Roles: []string{"user"}},
		{Name: "bob", FullName: "Bob", About: "Has to ask Alice for access", Roles: []string{"user"}},
		{Name: "carol", FullName: "Carol", About: "Is an admin", Roles: []string{"user", "admin"}},
	}
}

func listen(ctx context.Context, port int) (net.Listener, error) {
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", fmt.Sprint("127.0.0.1:", port))
	if err != nil && port != 0 {
		return listen(ctx, 0)
	}
	return l, err
}

func (d *Demo) writeTokens() error {
	for _, user := range users() {
		token, err := d.provider.Mint(d.provider.Claims(user.Name).With(idp.Claims{"exp": time.Now().Add(pastedTokenLife).Unix()}))
		if err != nil {
			return err
		}
		d.tokens[user.Name] = token
		if err := os.WriteFile(filepath.Join(d.dir, user.Name), []byte(token), 0o600); err != nil {
			return err
		}
	}
	return nil
}

// Close stops the provider and the app, and removes the demo's files.
func (d *Demo) Close() {
	if d.app != nil {
		_ = d.app.Close()
	}
	if d.provider != nil {
		d.provider.Close()
	}
	_ = os.RemoveAll(d.dir)
}

// ConfigFile returns the proxy's configuration.
func (d *Demo) ConfigFile() string { return filepath.Join(d.dir, "pep-proxy.yaml") }

// LookupEnv gives the variables that the configuration reads.
func (d *Demo) LookupEnv(name string) (string, bool) {
	value, ok := d.env[name]
	return value, ok
}

// Seed has alice create her album, through the proxy, which must be listening.
func (d *Demo) Seed(ctx context.Context) error {
	form := strings.NewReader(url.Values{"title": {"Summer"}}.Encode())
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, d.env["PHOTOZ_URL"]+"/album", form)
	if err != nil {
		return err
	}
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.Header.Set("Authorization", "Bearer "+d.tokens["alice"])
	client := &http.Client{Timeout: patience}
	defer client.CloseIdleConnections()
	response, err := client.Do(r)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("creating the first album: %s", response.Status)
	}
	return nil
}

// Guide returns what to try.
func (d *Demo) Guide() string {
	curl := func(user, method, path string) string {
		line := "curl -i "
		if method != http.MethodGet {
			line += "-X " + method + " "
		}
		if user != "" {
			line += `-H "Authorization: Bearer $(cat '` + filepath.Join(d.dir, user) + `')" `
		}
		return line + d.env["PHOTOZ_URL"] + path
	}
	return fmt.Sprintf(`
Photoz runs behind pep-proxy. Ctrl-C stops it, and removes all that it has stored.

  Photoz   %s/
  Console  http://%s/console/#token=%s
  Policy   %s (a saved change counts at once)

Sign in as alice, bob or carol. Or paste these into another terminal:

  # 200: alice opens her album
  %s
  # 401: no token
  %s
  # 401 with a UMA ticket: bob may ask alice for access
  %s
  # 403: no policy lets anyone delete a profile
  %s

Each decision is logged here.

`, d.env["PHOTOZ_URL"], d.env["PHOTOZ_ADMIN"], d.env["CONSOLE_TOKEN"], filepath.Join(d.dir, "policy.yaml"),
		curl("alice", http.MethodGet, "/album/42"), curl("", http.MethodGet, "/album/42"),
		curl("bob", http.MethodGet, "/album/42"), curl("alice", http.MethodDelete, "/profile"))
}
