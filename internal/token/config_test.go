package token

import (
	"slices"
	"testing"
	"time"
)

func TestValidate(t *testing.T) {
	for _, c := range []struct {
		key    string
		change func(*Config)
	}{
		{"issuer", func(c *Config) { c.Issuer = "sso.example.com" }},
		{"issuer", func(c *Config) { c.Issuer = discoveryURL }},
		{"issuer", func(c *Config) { c.ClientID, c.ClientSecret = "", "" }},
		{"internal-url", func(c *Config) { c.InternalURL = "http://user:pass@keycloak" }},
		{"ca", func(c *Config) { c.CA = "missing.pem" }},
		{"ca", func(c *Config) { c.CA = "config.go" }},
		{"audiences", func(c *Config) { c.Audiences = []string{""} }},
		{"authorized-parties", func(c *Config) { c.AuthorizedParties = []string{"spa", ""} }},
		{"introspection", func(c *Config) { introspecting(c); c.ClientSecret = "" }},
		{"leeway", func(c *Config) { c.Leeway = time.Hour }},
		{"timeout", func(c *Config) { c.Timeout = 0 }},
		{"key-refresh", func(c *Config) { c.KeyRefresh = 0 }},
		{"key-max-age", func(c *Config) { c.KeyMaxAge = c.KeyRefresh }},
		{"cache-size", func(c *Config) { c.CacheSize = 0 }},
	} {
		var keys []string
		cfg := testConfig(c.change)
		cfg.Validate(func(key, _ string) { keys = append(keys, key) })
		if !slices.Equal(keys, []string{c.key}) {
			t.Errorf("problems at %q, want one at %q", keys, c.key)
		}
	}
}
