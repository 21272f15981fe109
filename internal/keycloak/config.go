package keycloak

import (
	"fmt"
	"net/url"
	"time"
	_ "time/tzdata" // The binary runs in images that have no zone files.

	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/textfile"
)

// Config is the `keycloak:` section. The realm and the client are those of `oidc:`.
type Config struct {
	// ClientAuth is how the client proves itself to Keycloak.
	ClientAuth string `yaml:"client-auth" config:"enum=secret|secret-jwt|private-key-jwt"`
	// ClientKey names the PEM file that signs for private-key-jwt.
	ClientKey   string `yaml:"client-key" config:"file"`
	ClientKeyID string `yaml:"client-key-id"`
	// ClientAlgorithm defaults to the usual one for the key.
	ClientAlgorithm string `yaml:"client-algorithm" config:"enum=HS256|HS384|HS512|RS256|RS384|RS512|PS256|PS384|PS512|ES256|ES384|ES512|EdDSA"`
	// Timeout bounds one call to Keycloak.
	Timeout time.Duration `yaml:"timeout"`
	// LazyResources reads resources as requests need them, and keeps only those with patterns.
	LazyResources bool `yaml:"lazy-resources"`
	// Refresh is how often the list of resources, or the mirror, is read again.
	Refresh time.Duration `yaml:"refresh"`
	// MaxAge is how long that list or mirror is used when it cannot be read again.
	MaxAge time.Duration `yaml:"max-age"`
	// AnonymousRate bounds the calls a second that callers without a valid token can cause.
	AnonymousRate int `yaml:"anonymous-rate"`
	// ForwardRPT gives the upstream an RPT in place of the caller's token.
	ForwardRPT bool         `yaml:"forward-rpt"`
	Cache      CacheConfig  `yaml:"cache"`
	Mirror     MirrorConfig `yaml:"mirror"`
}

// CacheConfig bounds what is remembered of Keycloak's answers. A zero lifetime remembers nothing.
type CacheConfig struct {
	// Size is the number of entries in each cache.
	Size  int           `yaml:"size"`
	Allow time.Duration `yaml:"allow"`
	Deny  time.Duration `yaml:"deny"`
	// Found and Missing are for searches of a resource at one URI.
	Found   time.Duration `yaml:"found"`
	Missing time.Duration `yaml:"missing"`
}

// MirrorConfig holds what only `decisions: mirror` reads.
type MirrorConfig struct {
	// TimeZone is the zone that Keycloak runs in. Without it, time policies are left to Keycloak.
	TimeZone string `yaml:"time-zone"`
	// Sample is the share of local decisions that is checked against Keycloak, from 0 to 1.
	Sample float64 `yaml:"sample"`
	// AdminURL is the realm's address in the admin API, if it is not beside the issuer's.
	AdminURL string `yaml:"admin-url"`
	// ClientUUID is the resource server's internal id, where it cannot be found out.
	ClientUUID string `yaml:"client-uuid"`
	// ClientID and ClientSecret name another client of the realm that holds the admin roles.
	ClientID     string `yaml:"client-id"`
	ClientSecret string `yaml:"client-secret" config:"secret"`
}

// The ways for a client to prove itself.
const (
	AuthSecret        = "secret"
	AuthSecretJWT     = "secret-jwt"
	AuthPrivateKeyJWT = "private-key-jwt"
)

// SetDefaults fills in what holds when the section is silent or absent.
func (c *Config) SetDefaults() {
	*c = Config{
		ClientAuth:    AuthSecret,
		Timeout:       5 * time.Second,
		Refresh:       30 * time.Second,
		MaxAge:        15 * time.Minute,
		AnonymousRate: 20,
		Cache:         CacheConfig{Size: 10000, Allow: 30 * time.Second, Deny: 5 * time.Second, Found: 30 * time.Second, Missing: 5 * time.Second},
		Mirror:        MirrorConfig{Sample: 0.001},
	}
}

// Validate reports each key whose value cannot work.
func (c *Config) Validate(report func(key, problem string)) {
	switch {
	case c.ClientAuth == AuthPrivateKeyJWT && c.ClientKey == "":
		report("client-auth", "private-key-jwt needs client-key, the name of a PEM file")
	case c.ClientAuth != AuthPrivateKeyJWT && c.ClientKey != "":
		report("client-key", "is used only with client-auth: private-key-jwt")
	case c.ClientAuth == AuthSecret && c.ClientAlgorithm != "":
		report("client-algorithm", "is used only with client-auth: secret-jwt or private-key-jwt")
	default:
		if _, err := c.Credentials("client", "a secret that stands in for the real one"); err != nil {
			report("client-auth", err.Error())
		}
	}
	if c.Timeout <= 0 {
		report("timeout", "must be above zero")
	}
	if c.Refresh < 100*time.Millisecond {
		report("refresh", "must be at least 100ms")
	}
	if c.AnonymousRate < 1 {
		report("anonymous-rate", "must be at least 1")
	}
	if c.MaxAge <= c.Refresh {
		report("max-age", "is "+c.MaxAge.String()+", and must be longer than refresh, which is "+c.Refresh.String())
	}
}

// Credentials returns what proves the client, reading the key file if there is one.
func (c *Config) Credentials(clientID, secret string) (api.Credentials, error) {
	switch c.ClientAuth {
	case AuthSecretJWT:
		return api.SecretJWT(clientID, secret, c.ClientAlgorithm)
	case AuthPrivateKeyJWT:
		pem, err := textfile.Read(c.ClientKey)
		if err != nil {
			return api.Credentials{}, err
		}
		credentials, err := api.PrivateKeyJWT(clientID, pem, c.ClientKeyID, c.ClientAlgorithm)
		if err != nil {
			err = fmt.Errorf("%s: %w", c.ClientKey, err)
		}
		return credentials, err
	}
	return api.Secret(clientID, secret), nil
}

// Validate reports each key whose value cannot work.
func (c *CacheConfig) Validate(report func(key, problem string)) {
	if c.Size < 1 {
		report("size", "must be at least 1; to remember nothing, set the lifetimes to 0s")
	}
}

// Validate reports each key whose value cannot work.
func (c *MirrorConfig) Validate(report func(key, problem string)) {
	if _, err := time.LoadLocation(c.TimeZone); err != nil {
		report("time-zone", "is not a zone name such as UTC or Europe/Paris")
	}
	if !(c.Sample >= 0 && c.Sample <= 1) {
		report("sample", "must be from 0 to 1")
	}
	if u, err := url.Parse(c.AdminURL); c.AdminURL != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
		report("admin-url", "must be a URL such as https://keycloak.internal/admin/realms/photoz")
	}
	if (c.ClientID == "") != (c.ClientSecret == "") {
		report("client-id", "client-id and client-secret go together")
	}
}
