package uma

import (
	"cmp"
	"crypto"
	"regexp"
	"time"
)

// The values of Config.Tickets.
const (
	// TicketsOnDeny judges plain access tokens too, and gives a ticket with each refusal.
	TicketsOnDeny = "on-deny"
	// TicketsAlways lets only an RPT open a path.
	TicketsAlways = "always"
)

// Config is the `uma:` section. Where Keycloak decides, only Tickets applies.
type Config struct {
	Tickets string `yaml:"tickets" config:"enum=on-deny|always"`
	// Realm is the {realm} of /.pep/realms/{realm}. It defaults to the realm in the
	// issuer's URL if that has Keycloak's form, and else to the client id.
	Realm          string        `yaml:"realm"`
	TicketLifetime time.Duration `yaml:"ticket-lifetime"`
	// RPTLifetime also bounds the protection token.
	RPTLifetime time.Duration `yaml:"rpt-lifetime"`
	// SigningKeys are PEM files: the first signs, and all verify. Without them keys
	// are generated, kept in the store, and replaced every KeyRotation.
	SigningKeys []string      `yaml:"signing-keys" config:"file,nonempty"`
	KeyRotation time.Duration `yaml:"key-rotation"`
	// MaxResources bounds the registered resources, which are all held in memory.
	MaxResources int `yaml:"max-resources"`

	// publicKeys are those of the files as Validate read them, so that a reload sees a
	// changed file as a changed Config.
	publicKeys []crypto.PublicKey
}

// maxLifetime bounds what the server signs, and so how long a replaced key must verify.
const maxLifetime = time.Hour

var (
	realmName      = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)
	notInRealmName = regexp.MustCompile(`^\.|[^A-Za-z0-9._-]`)
	keycloakIssuer = regexp.MustCompile(`/realms/([^/]+)/?$`)
)

// SetDefaults fills in the defaults.
func (c *Config) SetDefaults() {
	c.Tickets = TicketsOnDeny
	c.TicketLifetime = 5 * time.Minute
	c.RPTLifetime = 5 * time.Minute
	c.KeyRotation = 30 * 24 * time.Hour
	c.MaxResources = 1_000_000
}

// Validate reports each key whose value cannot work.
func (c *Config) Validate(report func(key, problem string)) {
	if c.Realm != "" && !realmName.MatchString(c.Realm) {
		report("realm", "must be letters, digits, '.', '_' and '-', and begin with a letter or digit")
	}
	if c.TicketLifetime < time.Second || c.TicketLifetime > maxLifetime {
		report("ticket-lifetime", "must be between 1s and 1h")
	}
	if c.RPTLifetime < time.Second || c.RPTLifetime > maxLifetime {
		report("rpt-lifetime", "must be between 1s and 1h")
	}
	c.publicKeys = nil
	for _, file := range c.SigningKeys {
		if private, err := readKeyFile(file); err != nil {
			report("signing-keys", err.Error())
		} else {
			c.publicKeys = append(c.publicKeys, private.Public())
		}
	}
	if c.KeyRotation < maxLifetime {
		report("key-rotation", "must be at least 1h")
	}
	if c.MaxResources < 1 {
		report("max-resources", "must be at least 1")
	}
}

// RealmFor returns the realm of an app with this issuer and client id.
func (c *Config) RealmFor(issuer, clientID string) string {
	if m := keycloakIssuer.FindStringSubmatch(issuer); m != nil && realmName.MatchString(m[1]) {
		return cmp.Or(c.Realm, m[1])
	}
	return cmp.Or(c.Realm, notInRealmName.ReplaceAllString(clientID, "_"))
}
