package login

import (
	"slices"
	"testing"
)

func TestValidate(t *testing.T) {
	for _, c := range []struct {
		key    string
		change func(*Config)
	}{
		{"idle-timeout", func(c *Config) { c.IdleTimeout = 0 }},
		{"lifetime", func(c *Config) { c.Lifetime = 0 }},
		{"cache-size", func(c *Config) { c.CacheSize = 0 }},
		{"parameters", func(c *Config) { c.Parameters = map[string]string{"prompt": "login", "state": "x"} }},
		{"trusted-origins", func(c *Config) { c.TrustedOrigins = []string{"*"} }},
		{"trusted-origins", func(c *Config) { c.TrustedOrigins = []string{"https://*"} }},
		{"trusted-origins", func(c *Config) { c.TrustedOrigins = []string{"https://a.example/path"} }},
		{"return-origins", func(c *Config) { c.ReturnOrigins = []string{"https://a.example/", "http://[::1]:80", "a.example"} }},
		{"after-logout", func(c *Config) { c.AfterLogout = "bye" }},
		{"name", func(c *Config) { c.Cookie.Name = "a b" }},
		{"cookie.name", func(c *Config) { c.Cookie.Name = "__Secure-a" }},
		{"cookie.domain", func(c *Config) { c.Cookie.Domain = "ample.com" }},
		{"domain", func(c *Config) { c.Cookie.Domain = "com" }},
		{"cookie.same-site", func(c *Config) { c.Cookie.SameSite = "none" }},
	} {
		var cfg Config
		cfg.SetDefaults()
		c.change(&cfg)
		var keys []string
		report := func(key, _ string) { keys = append(keys, key) }
		cfg.Validate(report)
		cfg.Cookie.Validate(report)
		cfg.ValidateFor("http://photos.example.com", report)
		if !slices.Equal(keys, []string{c.key}) {
			t.Errorf("problems at %q, want one at %q", keys, c.key)
		}
	}
}
