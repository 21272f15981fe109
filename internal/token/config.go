package token

import (
	"crypto/x509"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/textfile"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// Config is the `oidc:` section. Call SetDefaults before filling it in.
type Config struct {
	Issuer string `yaml:"issuer" config:"required,nonempty"`
	// InternalURL is where this process reaches the issuer.
	InternalURL string `yaml:"internal-url"`
	// CA names a PEM file whose certificates replace the system's roots.
	CA           string `yaml:"ca" config:"file"`
	ClientID     string `yaml:"client-id"`
	ClientSecret string `yaml:"client-secret" config:"secret"`

	// A token must name one of Audiences in aud, or one of AuthorizedParties in
	// azp. With neither, both are ClientID.
	Audiences         []string `yaml:"audiences" config:"nonempty"`
	AuthorizedParties []string `yaml:"authorized-parties" config:"nonempty"`
	// AcceptUntyped lets in tokens that cannot be told from ID or refresh tokens.
	AcceptUntyped bool `yaml:"accept-untyped"`

	UsernameClaim  string   `yaml:"username-claim"`
	RolesClaims    []string `yaml:"roles-claims" config:"nonempty"`
	GroupsClaim    string   `yaml:"groups-claim"`
	GroupsComplete bool     `yaml:"groups-complete"`

	// Leeway allows for the difference between two clocks.
	Leeway time.Duration `yaml:"leeway"`
	// Timeout bounds one call to the provider.
	Timeout time.Duration `yaml:"timeout"`
	// KeyRefresh is how often the keys are read, and KeyMaxAge how long they
	// are used when they cannot be read again.
	KeyRefresh time.Duration `yaml:"key-refresh"`
	KeyMaxAge  time.Duration `yaml:"key-max-age"`
	// CacheSize is the number of verified tokens that are remembered.
	CacheSize     int            `yaml:"cache-size"`
	Introspection *Introspection `yaml:"introspection"`

	// caPEM is what Validate read, so that a reload sees a changed file as a changed Config.
	caPEM []byte
}

// Introspection is the `oidc.introspection:` section.
type Introspection struct {
	// Always asks about every token, not only those that do not speak for themselves.
	Always bool `yaml:"always"`
	// MaxAge is how long an answer holds: the revocation delay.
	MaxAge time.Duration `yaml:"max-age"`
	// FailureRate bounds the calls a second about opaque tokens that turn out bad.
	FailureRate int `yaml:"failure-rate"`
}

const maxLeeway = 5 * time.Minute

// SetDefaults fills in the defaults.
func (c *Config) SetDefaults() {
	c.Leeway = 5 * time.Second
	c.Timeout = 5 * time.Second
	c.KeyRefresh = time.Minute
	c.KeyMaxAge = 12 * time.Hour
	c.CacheSize = 2000
}

// SetDefaults fills in the defaults.
func (i *Introspection) SetDefaults() {
	i.MaxAge = 30 * time.Second
	i.FailureRate = 10
}

// Validate reports each key whose value cannot work.
func (c *Config) Validate(report func(key, problem string)) {
	if problem := issuerProblem(c.Issuer); problem != "" {
		report("issuer", problem)
	}
	if problem := issuerProblem(c.InternalURL); c.InternalURL != "" && problem != "" {
		report("internal-url", problem)
	}
	if err := c.readCA(); err != nil {
		report("ca", err.Error())
	}
	switch {
	case c.ClientID == "" && len(c.Audiences)+len(c.AuthorizedParties) == 0:
		report("issuer", "needs client-id, audiences or authorized-parties beside it, to say which tokens are meant for this app")
	case c.ClientID == "" && c.ClientSecret != "":
		report("client-secret", "needs client-id")
	}
	if slices.Contains(c.Audiences, "") {
		report("audiences", "must not hold an empty name")
	}
	if slices.Contains(c.AuthorizedParties, "") {
		report("authorized-parties", "must not hold an empty name")
	}
	if c.Introspection != nil && c.ClientSecret == "" {
		report("introspection", "needs client-id and client-secret")
	}
	if c.Leeway > maxLeeway {
		report("leeway", "must be at most 5m")
	}
	if c.Timeout <= 0 {
		report("timeout", "must be above zero")
	}
	if c.KeyRefresh < 100*time.Millisecond {
		report("key-refresh", "must be at least 100ms")
	}
	if c.KeyMaxAge <= c.KeyRefresh {
		report("key-max-age", fmt.Sprintf("is %s, and must be longer than key-refresh, which is %s", c.KeyMaxAge, c.KeyRefresh))
	}
	if c.CacheSize < 1 {
		report("cache-size", "must be at least 1")
	}
}

// Validate reports each key whose value cannot work.
func (i *Introspection) Validate(report func(key, problem string)) {
	if i.FailureRate < 1 {
		report("failure-rate", "must be at least 1")
	}
}

// IdentityOptions says which claims describe the caller.
func (c *Config) IdentityOptions() pdp.IdentityOptions {
	return pdp.IdentityOptions{
		UsernameClaim: c.UsernameClaim, RolesClaims: c.RolesClaims,
		GroupsClaim: c.GroupsClaim, GroupsComplete: c.GroupsComplete,
	}
}

func issuerProblem(issuer string) string {
	u, err := url.Parse(issuer)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		return "must be a URL such as https://sso.example.com/realms/photoz"
	case u.User != nil || strings.ContainsAny(issuer, "?#"):
		return "must have no user name, query or fragment"
	case strings.Contains(u.Path, "/.well-known/"):
		return "must end before /.well-known/"
	}
	return ""
}

func (c *Config) readCA() error {
	if c.CA == "" {
		return nil
	}
	pem, err := textfile.Read(c.CA)
	if err != nil {
		return err
	}
	if !x509.NewCertPool().AppendCertsFromPEM(pem) {
		return fmt.Errorf("%s holds no certificate in PEM form", c.CA)
	}
	c.caPEM = pem
	return nil
}
