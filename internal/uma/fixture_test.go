package uma

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
	"github.com/pep-proxy/pep-proxy/internal/store/storetest"
	"github.com/pep-proxy/pep-proxy/pdp"
)

type object = map[string]any

// plainProvider takes a token for the claims that it spells.
type plainProvider struct{}

func (plainProvider) Verify(_ context.Context, token string) (*pdp.Identity, error) {
	id, err := pdp.NewIdentity([]byte(token), pdp.IdentityOptions{})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", enforcer.ErrInvalidToken, err)
	}
	return id, nil
}

func userToken(name string, more object) string {
	claims := object{"iss": "https://sso.example.com/realms/photos", "sub": name + "-id", "preferred_username": name, "azp": "photoz"}
	maps.Copy(claims, more)
	return asJSON(claims)
}

var (
	registrar         = object{"resource_access": object{"photoz": object{"roles": []string{"uma_protection"}}}}
	alice, bob, carol = userToken("alice", nil), userToken("bob", nil), userToken("carol", nil)
)

func asJSON(v any) string {
	encoded, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return string(encoded)
}

// photos lets owners use their albums, and opens each other resource on one attribute.
func photos() pdp.Model {
	m := pdp.Model{
		ClientID:    "photoz",
		Resources:   []pdp.Resource{{Name: "Albums", Type: "album", URIs: []string{"/album/*"}, Scopes: []string{"view", "delete", "moderate"}}},
		Policies:    []pdp.Policy{{Name: "Owner", Rule: pdp.OwnerRule{}}},
		Permissions: []pdp.Permission{{Name: "Own albums", ResourceType: "album", Policies: []string{"Owner"}}},
	}
	const context = "$evaluation.getContext().getAttributes()"
	for name, condition := range map[string]string{
		"open":    "true",
		"broken":  "undefined.thing",
		"office":  context + ".containsValue('kc.client.network.ip_address', '10.0.0.1')",
		"pushed":  context + ".containsValue('level', 'gold')",
		"tenant":  context + ".containsValue('tenant', 'acme')",
		"numbers": context + ".containsValue('path.n', '7')",
		"issuer":  "$evaluation.getContext().getIdentity().getAttributes().containsValue('iss', 'https://sso.example.com/realms/photos')",
	} {
		m.Resources = append(m.Resources, pdp.Resource{Name: name, URIs: []string{"/" + name + "/{n}"}})
		m.Policies = append(m.Policies, pdp.Policy{Name: "If " + name, Rule: pdp.ScriptRule{Code: "if (" + condition + ") $evaluation.grant();"}})
		m.Permissions = append(m.Permissions, pdp.Permission{Name: "Use " + name, Resources: []string{name}, Policies: []string{"If " + name}})
	}
	m.ScriptTimeout = time.Second
	return m
}

// A fixture is a server with its enforcer, as one replica has them.
type fixture struct {
	*Server
	t        testing.TB
	setup    setup
	handler  http.Handler
	enforcer *enforcer.Enforcer
	// ahead moves the server's clock.
	ahead  *atomic.Int64
	client netip.Addr
	// app is a protection token.
	app string
}

type setup struct {
	Options
	dsn   string
	model pdp.Model
}

func newFixture(t testing.TB, changes ...func(*setup)) *fixture {
	t.Helper()
	s := setup{dsn: storetest.SQLite(t), model: photos(), Options: Options{
		PublicURL: "https://photos.example.com/", Issuer: "https://sso.example.com/realms/photos",
		ClientID: "photoz", ClientSecret: "s3cret", Provider: plainProvider{}, Log: slog.New(slog.DiscardHandler),
	}}
	s.Config.SetDefaults()
	s.Config.SigningKeys = []string{newKeyFile(t)} // far quicker than generating RSA keys
	return (&fixture{t: t, setup: s, ahead: new(atomic.Int64)}).replica(changes...)
}

// replica starts another server on the same store and clock.
func (f *fixture) replica(changes ...func(*setup)) *fixture {
	t, s := f.t, f.setup
	t.Helper()
	for _, change := range changes {
		change(&s)
	}
	r := &fixture{t: t, setup: s, ahead: f.ahead, client: netip.MustParseAddr("192.0.2.1")}
	var err error
	s.Engine, err = pdp.Compile(s.model)
	must(t, err)
	s.Local, s.Store = enforcer.NewLocal(s.Engine, 1000), storetest.Open(t, s.dsn)
	s.now = func() time.Time { return time.Now().Add(time.Duration(f.ahead.Load())) }
	r.Server, err = New(t.Context(), s.Options)
	must(t, err)
	t.Cleanup(r.Close)
	r.enforcer, err = enforcer.New(enforcer.Options{
		Routes: []enforcer.Route{
			{Path: "/home", Allow: &enforcer.Allow{Authenticated: true}},
			{Path: "/album/{id}", Resource: "Albums", Methods: map[string]enforcer.Need{
				"GET": {Scopes: []string{"view"}}, "DELETE": {Scopes: []string{"delete"}}, "PATCH": {Scopes: []string{"moderate"}},
			}},
		},
		Claims:         enforcer.Claims{Values: map[string][]string{"tenant": {"{request.header['X-Tenant']}"}}},
		ResourceRoutes: true, Verifier: r.Server, Authority: r.Server, Ticketer: r.Server,
	})
	must(t, err)
	r.handler = r.Handler(Surroundings{Reserved: r.enforcer.Reserved, Client: func(*http.Request) (netip.Addr, error) { return r.client, nil }})
	if s.ClientSecret != "" {
		r.app = r.post(tokenPath, "", r.credentials("grant_type", grantClientCredentials)).want(200).field("access_token")
	}
	for _, user := range []string{alice, bob, carol} {
		r.visit("GET", "/home", user, 200)
	}
	return r
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func same[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func newKeyFile(t testing.TB) string {
	t.Helper()
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	der, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	file := filepath.Join(t.TempDir(), "key.pem")
	must(t, os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), 0o600))
	return file
}

func (f *fixture) pass(d time.Duration) { f.ahead.Add(int64(d)) }

func (f *fixture) catchUp() { must(f.t, f.feed.Sync(f.t.Context())) }

// visit sends a request for the app through the enforcer, and returns the ticket if there is one.
func (f *fixture) visit(method, path, token string, want int, header ...string) (ticket string) {
	f.t.Helper()
	r := httptest.NewRequest(method, path, nil)
	if token != "" {
		r.Header.Set("Authorization", "Bearer "+token)
	}
	if len(header) > 0 {
		r.Header.Set(header[0], header[1])
	}
	v := f.enforcer.Enforce(f.t.Context(), enforcer.Request{HTTP: r, Path: path, Client: f.client})
	if v.Status != want {
		f.t.Fatalf("%s %s: status %d (%s), want %d", method, path, v.Status, v.Reason, want)
	}
	_, ticket, _ = strings.Cut(strings.Join(v.Challenges, ""), `ticket="`)
	ticket, _, _ = strings.Cut(ticket, `"`)
	return ticket
}

type answer struct {
	t testing.TB
	*httptest.ResponseRecorder
}

func (f *fixture) send(method, path, token, contentType, body string) answer {
	r := httptest.NewRequest(method, f.Path()+path, strings.NewReader(body))
	r.Header.Set("Content-Type", contentType)
	if token != "" {
		r.Header.Set("Authorization", "Bearer "+token)
	}
	w := httptest.NewRecorder()
	f.handler.ServeHTTP(w, r)
	return answer{f.t, w}
}

// api sends a string as it is, and anything else as JSON.
func (f *fixture) api(method, path, token string, body any) answer {
	text, ok := body.(string)
	if !ok {
		text = asJSON(body)
	}
	return f.send(method, path, token, "application/json", text)
}

func (f *fixture) get(path, token string) answer { return f.send("GET", path, token, "", "") }

// post sends names and values, in turn, as a form.
func (f *fixture) post(path, token string, pairs []string) answer {
	form := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		form.Add(pairs[i], pairs[i+1])
	}
	return f.send("POST", path, token, "application/x-www-form-urlencoded", form.Encode())
}

func (f *fixture) credentials(more ...string) []string {
	return append([]string{"client_id", f.o.ClientID, "client_secret", f.o.ClientSecret}, more...)
}

// ask uses the uma-ticket grant.
func (f *fixture) ask(token string, pairs ...string) answer {
	return f.post(tokenPath, token, append([]string{"grant_type", wire.GrantUMATicket, "audience", f.o.ClientID}, pairs...))
}

func (f *fixture) rpt(token string, pairs ...string) string {
	f.t.Helper()
	return f.ask(token, pairs...).want(200).field("access_token")
}

// granted returns the entries as "name#scope,scope", in order.
func (f *fixture) granted(token string, pairs ...string) []string {
	f.t.Helper()
	return spell(read[[]wire.Entry](f.ask(token, append(pairs, "response_mode", "permissions")...).want(200)))
}

func spell(entries []wire.Entry) (spelt []string) {
	for _, e := range entries {
		spelt = append(spelt, strings.TrimSuffix(e.ResourceName+"#"+strings.Join(e.Scopes, ","), "#"))
	}
	return spelt
}

func pushing(claims object, more ...string) []string {
	return append(more, "claim_token_format", wire.ClaimTokenJSON, "claim_token", base64.StdEncoding.EncodeToString([]byte(asJSON(claims))))
}

func albumBody(n, owner string) object {
	return object{
		"name": "Album " + n, "type": "album", "uris": []string{"/album/" + n}, "owner": owner,
		"resource_scopes": []string{"view", "delete"}, "ownerManagedAccess": true,
	}
}

// album registers /album/n, and returns its id.
func (f *fixture) album(n, owner string) string {
	f.t.Helper()
	return f.api("POST", resourcesPath, f.app, albumBody(n, owner)).want(201).field("_id")
}

// share grants a scope, and returns the grant's id.
func (f *fixture) share(resource, requester, scope string) string {
	f.t.Helper()
	return f.api("POST", grantsPath, f.app, object{"resource": resource, "requesterName": requester, "scopeName": scope, "granted": true}).want(200).field("id")
}

// want checks the status, and that the body holds each text.
func (a answer) want(status int, texts ...string) answer {
	a.t.Helper()
	for _, text := range append(texts, "") {
		if a.Code != status || !strings.Contains(a.Body.String(), text) {
			a.t.Fatalf("got %d %.400s, want %d %s", a.Code, a.Body, status, cmp.Or(text, "with any body"))
		}
	}
	return a
}

func (a answer) field(name string) string {
	a.t.Helper()
	return fmt.Sprint(read[object](a)[name])
}

func read[T any](a answer) (value T) {
	a.t.Helper()
	must(a.t, json.Unmarshal(a.Body.Bytes(), &value))
	return value
}

func payload(t testing.TB, token string) (claims object) {
	t.Helper()
	decoded, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[1])
	must(t, err)
	must(t, json.Unmarshal(decoded, &claims))
	return claims
}
