// Package idp is a small OpenID Connect provider for the demo and for tests.
// Its addresses and tokens have Keycloak's shapes. Anyone may sign in as
// anyone, so it listens on loopback only, and keeps everything in memory.
package idp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// The client that a provider has unless Options name others.
const (
	ClientID     = "photoz"
	ClientSecret = "photoz-secret"
)

// maxRecords bounds each of the provider's tables; the oldest records go first.
const maxRecords = 10000

// A User can sign in. The password is the name.
type User struct {
	Name string
	// FullName and About are shown on the sign-in page.
	FullName, About string
	Roles           []string
	ClientRoles     map[string][]string
	// Groups are full paths. If it is nil, tokens have no groups claim.
	Groups []string
	// Claims are laid over the usual claims of the user's tokens.
	Claims Claims
}

// A Client can get tokens.
type Client struct {
	ID string
	// Secret is empty for a public client.
	Secret string
	// RedirectURIs may end in "*". Without any, every loopback address is allowed.
	RedirectURIs []string
	// BackchannelLogoutURL is told when a login ends.
	BackchannelLogoutURL string
	// Audiences go into the aud of access tokens, beside "account".
	Audiences []string
	// Roles are those of the client's service account.
	Roles []string
	// Opaque access tokens are random strings, for introspection.
	Opaque bool
}

// Options describe a provider. The zero value is ready to use.
type Options struct {
	// Listen defaults to a free port of 127.0.0.1.
	Listen string
	// Realm defaults to "photoz".
	Realm string
	// Users default to DefaultUsers, and Clients to one with ClientID and ClientSecret.
	Users   []User
	Clients []Client
	// TokenLifetime defaults to five minutes.
	TokenLifetime time.Duration
	// ECDSA signs with ES256, not RS256. Its keys are much quicker to make.
	ECDSA bool
}

// DefaultUsers returns alice and bob, who have the role user, and carol, who also has admin.
func DefaultUsers() []User {
	return []User{
		{Name: "alice", FullName: "Alice", Roles: []string{"user"}, Groups: []string{"/staff"}},
		{Name: "bob", FullName: "Bob", Roles: []string{"user"}, Groups: []string{}},
		{Name: "carol", FullName: "Carol", Roles: []string{"user", "admin"}, Groups: []string{"/staff", "/staff/it"}},
	}
}

// A Provider is a running identity provider. It is safe for concurrent use.
type Provider struct {
	realm, issuer string
	lifetime      time.Duration
	server        *http.Server
	keys          *keyring

	mu       sync.Mutex
	users    []User
	clients  []Client
	sessions *simplelru.LRU[string, session]
	// grants are codes, refresh tokens and opaque access tokens.
	grants *simplelru.LRU[string, grant]
	calls  map[string]int
	down   bool
}

// Start listens, and serves until Close.
func Start(o Options) (*Provider, error) {
	keys, err := newKeyring(o.ECDSA)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", cmp.Or(o.Listen, "127.0.0.1:0")) //nolint:noctx // binding does not wait
	if err != nil {
		return nil, fmt.Errorf("demo identity provider: %w", err)
	}
	if address, ok := listener.Addr().(*net.TCPAddr); !ok || !address.IP.IsLoopback() {
		return nil, errors.Join(errors.New("the demo identity provider listens on loopback only"), listener.Close())
	}
	p := &Provider{
		realm: cmp.Or(o.Realm, "photoz"), lifetime: cmp.Or(o.TokenLifetime, 5*time.Minute), keys: keys,
		users: slices.Clone(o.Users), clients: slices.Clone(o.Clients), calls: map[string]int{},
	}
	if p.users == nil {
		p.users = DefaultUsers()
	}
	if p.clients == nil {
		p.clients = []Client{{ID: ClientID, Secret: ClientSecret}}
	}
	p.issuer = "http://" + listener.Addr().String() + p.root()
	p.sessions, _ = simplelru.NewLRU[string, session](maxRecords, nil) // The size is valid.
	p.grants, _ = simplelru.NewLRU[string, grant](maxRecords, nil)
	p.server = &http.Server{Handler: p.routes(), ReadHeaderTimeout: 10 * time.Second}
	go p.server.Serve(listener) //nolint:errcheck // it ends with Close
	return p, nil
}

// Close stops the provider at once.
func (p *Provider) Close() { _ = p.server.Close() }

// Issuer returns the value for oidc.issuer.
func (p *Provider) Issuer() string { return p.issuer }

// URL returns the address of an endpoint.
func (p *Provider) URL(endpoint string) string { return p.issuer + endpoint }

func (p *Provider) root() string { return "/realms/" + p.realm }

// SetUser adds a user, or replaces the one of that name.
func (p *Provider) SetUser(u User) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.users = append(slices.DeleteFunc(p.users, func(old User) bool { return old.Name == u.Name }), u)
}

// SetClient adds a client, or replaces the one with that id.
func (p *Provider) SetClient(c Client) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.IndexFunc(p.clients, func(old Client) bool { return old.ID == c.ID }); i >= 0 {
		p.clients[i] = c
		return
	}
	p.clients = append(p.clients, c)
}

// SetDown makes every endpoint answer 503, or work again.
func (p *Provider) SetDown(down bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.down = down
}

// Calls returns how many requests an endpoint has had.
func (p *Provider) Calls(endpoint string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.calls[endpoint]
}

func (p *Provider) user(name string) (User, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.IndexFunc(p.users, func(u User) bool { return u.Name == name }); i >= 0 {
		return p.users[i], true
	}
	return User{}, false
}

func (p *Provider) client(id string) (Client, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.IndexFunc(p.clients, func(c Client) bool { return c.ID == id }); i >= 0 {
		return p.clients[i], true
	}
	return Client{}, false
}
