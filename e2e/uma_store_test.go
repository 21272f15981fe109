//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp/idptest"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/internal/store/storetest"
)

func TestStoreContractOnPostgres(t *testing.T) {
	t.Parallel()
	postgres := func(t testing.TB) string { return parts.NewDatabase(t) }
	storetest.Schema(t, postgres)
	storetest.UMA(t, postgres)
}

// A umaApp is a photo app's surroundings, with no Keycloak anywhere.
type umaApp struct {
	provider *idptest.Provider
	upstream string
}

func newUMAApp(t *testing.T) umaApp {
	return umaApp{idptest.Start(t, idp.Options{
		Clients: []idp.Client{{ID: parts.Client, Secret: parts.Secret}}, TokenLifetime: time.Hour,
	}), parts.StartUpstream(t).URL}
}

func (a umaApp) config(dsn string) string {
	return fmt.Sprintf(`
upstream: %s
public-url: {{url}}
store: %q
oidc: {issuer: %q, client-id: photoz, client-secret: secret}
uma: {realm: photos}
paths:
  - {path: /home, allow: authenticated}
  - {path: "/album/{id}", resource: Albums, methods: {GET: view}}
policy:
  resources: [{name: Albums, type: album, scopes: [view, delete]}]
  policies: [{name: Owner, type: owner}]
  permissions: [{name: Own albums, resource-type: album, policies: [Owner]}]
`, a.upstream, dsn, a.provider.Issuer())
}

// client has alice and bob visit a proxy, and returns their view of its UMA server.
func (a umaApp) client(t *testing.T, p *parts.Proxy) umaServer {
	s := umaServer{alice: a.provider.Token("alice", nil), bob: a.provider.Token("bob", nil)}
	parts.Get(p.URL+"/home", s.alice).Want(t, http.StatusOK)
	parts.Get(p.URL+"/home", s.bob).Want(t, http.StatusOK)
	return s.at(t, p.URL+"/.pep/realms/photos")
}

// sharedAlbum registers /album/n as alice's and lets bob view it. It returns the grant's path.
func (s umaServer) sharedAlbum(n string) string {
	s.t.Helper()
	id := s.call("POST", umaResources, s.app, umaWith(umaAlbum(n), umaObject{"owner": "alice"})).want(201).text("_id")
	grant := umaObject{"resource": id, "requesterName": "bob", "scopeName": "view", "granted": true}
	return umaRecords + "/" + s.call("POST", umaRecords, s.alice, grant).want(200).text("id")
}

var umaChallenge = regexp.MustCompile(`^UMA realm="photos", as_uri="([^"]+)", ticket="([^"]+)"$`)

func TestUMAReplicas(t *testing.T) {
	t.Parallel()
	app, dsn := newUMAApp(t), parts.NewDatabase(t)
	database, err := url.Parse(dsn)
	if err != nil {
		t.Fatal(err)
	}
	link := parts.StartGate(t, database.Host)
	a, b := parts.StartProxy(t, app.config(dsn)), parts.StartProxy(t, app.config(strings.Replace(dsn, database.Host, link.Addr, 1)))
	viaA, viaB := app.client(t, a), app.client(t, b)

	// The wait is the promise itself, and holds on however slow a machine: a replica that is
	// further behind catches up before it answers.
	propagate := func() { time.Sleep(store.MaxLag) }

	grant := viaA.sharedAlbum("1")
	parts.Get(a.URL+"/album/1", viaA.alice).Want(t, http.StatusOK)
	challenge := umaChallenge.FindStringSubmatch(parts.Get(a.URL+"/album/1", "").Want(t, http.StatusUnauthorized).Header.Get("WWW-Authenticate"))
	if challenge == nil || challenge[1] != viaA.url {
		t.Fatalf("the challenge is %q", challenge)
	}
	rpt := viaB.ask(viaB.bob, "ticket", challenge[2]).want(200).text("access_token")
	for _, p := range []*parts.Proxy{a, b} {
		umaSame(t, "user", parts.Get(p.URL+"/album/1", rpt).Want(t, http.StatusOK).Echo(t).Header.Get("X-Auth-Username"), "bob")
		parts.Get(p.URL+"/home", viaA.app).Want(t, http.StatusUnauthorized)
	}
	viaA.call("DELETE", grant, viaA.alice, nil).want(204)
	parts.Get(a.URL+"/album/1", rpt).Want(t, http.StatusUnauthorized)
	propagate()
	parts.Get(b.URL+"/album/1", rpt).Want(t, http.StatusUnauthorized)

	for n, lose := range map[string]func(){"cut": link.Cut, "hung": link.Hang} {
		grant, visit := viaA.sharedAlbum(n), parts.Get(b.URL+"/album/"+n, viaB.bob)
		parts.WaitFor(t, "the grant", visit.Answers(http.StatusOK))
		lose()
		viaA.call("DELETE", grant, viaA.alice, nil).want(204)
		propagate()
		visit.Want(t, http.StatusServiceUnavailable)
		parts.Get(b.AdminURL+"/readyz", "").Want(t, http.StatusServiceUnavailable)
		link.Open()
		b.WaitReady()
		visit.Want(t, http.StatusUnauthorized)
	}
}

func TestUMASurvivesKill(t *testing.T) {
	t.Parallel()
	for name, dsn := range map[string]string{"sqlite": "pep-proxy.db", "postgres": parts.NewDatabase(t)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			app := newUMAApp(t)
			p := parts.StartProxy(t, app.config(dsn))
			s := app.client(t, p)
			s.sharedAlbum("kept")
			revoked := s.sharedAlbum("revoked")
			rpt := s.ask(s.bob).want(200).text("access_token")

			// The kill comes in the midst of writes.
			const before, atMost = 30, 2000
			acknowledged := make(chan string, atMost)
			var writer sync.WaitGroup
			writer.Go(func() {
				defer close(acknowledged)
				for i := range atMost {
					n := strconv.Itoa(i)
					body := umaJSON(umaWith(umaAlbum(n), umaObject{"owner": "alice"}))
					if (parts.Request{Method: "POST", URL: s.url + umaResources, Token: s.app, Body: body}).Answers(http.StatusCreated)() != nil {
						return
					}
					acknowledged <- n
				}
			})
			var albums []string
			for n := range acknowledged {
				if albums = append(albums, n); len(albums) == before {
					s.call("DELETE", revoked, s.alice, nil).want(204)
					p.Kill()
				}
			}
			writer.Wait()
			if len(albums) < before {
				t.Fatalf("only %d albums were registered", len(albums))
			}

			p.Restart()
			p.WaitReady()
			for _, n := range albums {
				parts.Get(p.URL+"/album/"+n, s.alice).Want(t, http.StatusOK)
			}
			parts.Get(p.URL+"/album/kept", rpt).Want(t, http.StatusOK)
			parts.Get(p.URL+"/album/revoked", rpt).Want(t, http.StatusUnauthorized)
		})
	}
}

func TestUMAReload(t *testing.T) {
	t.Parallel()
	app := newUMAApp(t)
	config := app.config("pep-proxy.db")
	p := parts.StartProxy(t, config)
	s := app.client(t, p)
	grant := s.sharedAlbum("1")
	rpt := s.ask(s.bob).want(200).text("access_token")

	p.Reload(strings.Replace(config, "realm: photos", "realm: photos, tickets: always", 1))
	parts.WaitFor(t, "the reload", parts.Get(p.URL+"/album/1", s.bob).Answers(http.StatusUnauthorized))
	parts.Get(p.URL+"/album/1", rpt).Want(t, http.StatusOK)
	if text := parts.Output(t, p.Command("explain", "--config", p.ConfigFile, "--token", rpt, "GET", p.URL+"/album/1")); !strings.Contains(text, "Album 1") {
		t.Errorf("explain does not name the registered resource:\n%s", text)
	}
	s.call("DELETE", grant, s.alice, nil).want(204)
	parts.Get(p.URL+"/album/1", rpt).Want(t, http.StatusUnauthorized)
}
