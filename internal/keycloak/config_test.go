package keycloak

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestValidate(t *testing.T) {
	for _, c := range []struct {
		key    string
		change func(*Config)
	}{
		{"", func(*Config) {}},
		{"", func(c *Config) { c.ClientAuth, c.ClientAlgorithm = AuthSecretJWT, "HS512" }},
		{"client-auth", func(c *Config) { c.ClientAuth = AuthPrivateKeyJWT }},
		{"client-auth", func(c *Config) { c.ClientAuth, c.ClientKey = AuthPrivateKeyJWT, "config.go" }},
		{"client-auth", func(c *Config) { c.ClientAuth, c.ClientAlgorithm = AuthSecretJWT, "RS256" }},
		{"client-key", func(c *Config) { c.ClientKey = "key.pem" }},
		{"client-algorithm", func(c *Config) { c.ClientAlgorithm = "HS256" }},
		{"timeout", func(c *Config) { c.Timeout = 0 }},
		{"refresh", func(c *Config) { c.Refresh = 0 }},
		{"max-age", func(c *Config) { c.Refresh = time.Hour }},
		{"anonymous-rate", func(c *Config) { c.AnonymousRate = 0 }},
		{"size", func(c *Config) { c.Cache.Size = 0 }},
		{"time-zone", func(c *Config) { c.Mirror.TimeZone = "Mars/Olympus" }},
		{"sample", func(c *Config) { c.Mirror.Sample = math.NaN() }},
		{"admin-url", func(c *Config) { c.Mirror.AdminURL = "keycloak:8080" }},
		{"client-id", func(c *Config) { c.Mirror.ClientID = "reader" }},
	} {
		var config Config
		config.SetDefaults()
		c.change(&config)
		var keys []string
		report := func(key, _ string) { keys = append(keys, key) }
		config.Validate(report)
		config.Cache.Validate(report)
		config.Mirror.Validate(report)
		if got := strings.Join(keys, " "); got != c.key {
			t.Errorf("got problems with %q, want %q", got, c.key)
		}
	}
}
