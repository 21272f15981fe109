package token

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// Endpoints are the provider's addresses: those for browsers as the world
// reaches them, the others as this process does. Any of them may be empty.
type Endpoints struct {
	OAuth2 oauth2.Endpoint
	// EndSession is where a browser signs out.
	EndSession string
	// NamesItself says that the provider adds iss to its redirects (RFC 9207).
	NamesItself bool

	keys, introspection, revocation string
}

// Endpoints returns what discovery found. It must not be changed.
func (v *Verifier) Endpoints(ctx context.Context) (*Endpoints, error) {
	current, err := v.provider.await(ctx, fromAnyone, func(*view) bool { return true })
	if err != nil {
		return nil, err
	}
	return current.endpoints, nil
}

// OAuth2Context returns a context in which golang.org/x/oauth2 calls the
// provider with its CA, and a bound on the answer's size. The deadline is the caller's to set.
func (v *Verifier) OAuth2Context(ctx context.Context) context.Context {
	return oidc.ClientContext(ctx, boundedClient(v.client.Transport, 0))
}

func (p *provider) discover(ctx context.Context) (*Endpoints, error) {
	public, internal := p.cfg.Issuer, cmp.Or(p.cfg.InternalURL, p.cfg.Issuer)
	// The issuer is compared below, where internal-url is allowed for.
	ctx = oidc.InsecureIssuerURLContext(oidc.ClientContext(ctx, p.client), public)
	found, err := oidc.NewProvider(ctx, internal)
	if err != nil {
		// The error may hold a whole page.
		return nil, fmt.Errorf("discovery at %s: %.300s", internal, err.Error())
	}
	var d struct {
		Issuer        string   `json:"issuer"`
		Keys          string   `json:"jwks_uri"`
		Introspection string   `json:"introspection_endpoint"`
		Revocation    string   `json:"revocation_endpoint"`
		EndSession    string   `json:"end_session_endpoint"`
		AuthMethods   []string `json:"token_endpoint_auth_methods_supported"`
		NamesItself   bool     `json:"authorization_response_iss_parameter_supported"`
	}
	if err := found.Claims(&d); err != nil {
		return nil, fmt.Errorf("discovery at %s: %w", internal, err)
	}
	switch {
	case d.Keys == "":
		return nil, fmt.Errorf("discovery at %s names no jwks_uri", internal)
	case d.Issuer == public:
	case p.cfg.InternalURL != "" && d.Issuer == strings.TrimSuffix(internal, "/"):
		p.log.Warn("the provider takes internal-url for its issuer, so it may refuse to refresh and introspect; give Keycloak a fixed --hostname")
	default:
		return nil, fmt.Errorf("discovery at %s names the issuer %.200q, and oidc.issuer is %q; they must be equal", internal, d.Issuer, public)
	}
	e := &Endpoints{
		OAuth2: oauth2.Endpoint{
			AuthURL:   rebase(found.Endpoint().AuthURL, internal, public),
			TokenURL:  rebase(found.Endpoint().TokenURL, public, internal),
			AuthStyle: oauth2.AuthStyleInHeader,
		},
		EndSession:    rebase(d.EndSession, internal, public),
		NamesItself:   d.NamesItself,
		keys:          rebase(d.Keys, public, internal),
		introspection: rebase(d.Introspection, public, internal),
		revocation:    rebase(d.Revocation, public, internal),
	}
	// Left to itself, oauth2 would try both styles, and so spend a code or a refresh token twice.
	if p.cfg.ClientSecret == "" || slices.Contains(d.AuthMethods, "client_secret_post") && !slices.Contains(d.AuthMethods, "client_secret_basic") {
		e.OAuth2.AuthStyle = oauth2.AuthStyleInParams
	}
	return e, nil
}

// rebase moves an address from one of the issuer's two URLs to the other. One
// that lies beside the issuer, not below it, moves if the two differ only in origin.
func rebase(address, from, to string) string {
	from, to = strings.TrimSuffix(from, "/"), strings.TrimSuffix(to, "/")
	if rest, ok := strings.CutPrefix(address, from+"/"); ok {
		return to + "/" + rest
	}
	fromOrigin, fromPath := splitOrigin(from)
	toOrigin, toPath := splitOrigin(to)
	if rest, ok := strings.CutPrefix(address, fromOrigin+"/"); ok && fromPath == toPath {
		return toOrigin + "/" + rest
	}
	return address
}

func splitOrigin(address string) (origin, path string) {
	u, err := url.Parse(address)
	if err != nil {
		return address, ""
	}
	return u.Scheme + "://" + u.Host, u.Path
}
