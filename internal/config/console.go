package config

import (
	"fmt"
	"net/url"
	"strings"
)

const (
	minConsoleToken   = 16
	maxConsoleHistory = 100_000
)

// Console is the admin.console section. Its presence switches the console on.
type Console struct {
	// Token opens the console to whoever knows it.
	Token string `yaml:"token" config:"secret"`
	// Role opens the console to those who sign in at the provider and hold it.
	Role string `yaml:"role"`
	// App names the app whose provider and client sign them in; the default is the first.
	App string `yaml:"app"`
	// URL is the origin at which browsers reach the admin listener.
	URL string `yaml:"url"`
	// ReadOnly forbids saving and revoking.
	ReadOnly bool `yaml:"read-only"`
	// History is the number of recent decisions that are kept.
	History int `yaml:"history"`
}

// SetDefaults fills in what the file may leave out.
func (c *Console) SetDefaults() { c.History = 2000 }

// Validate refuses a console that would be open, or easy to guess one's way into.
func (c *Console) Validate(report func(key, problem string)) {
	switch {
	case c.Token == "" && c.Role == "":
		report("token", "the console is never open: set token, or role for signing in at the provider")
	case c.Token != "" && len(c.Token) < minConsoleToken:
		report("token", fmt.Sprintf("needs at least %d characters; `openssl rand -hex 24` makes a good one", minConsoleToken))
	}
	if c.Role != "" && c.URL == "" {
		report("role", "needs url, the console's address, to which the provider sends the browser back")
	}
	if c.App != "" && c.Role == "" {
		report("app", "chooses the provider for signing in, and has no effect without role")
	}
	if c.URL != "" && !isConsoleOrigin(c.URL) {
		report("url", "must be a scheme and a host with no path, such as https://pep-admin.example.com")
	}
	if c.History < 0 || c.History > maxConsoleHistory {
		report("history", fmt.Sprintf("must be from 0 to %d", maxConsoleHistory))
	}
}

func isConsoleOrigin(s string) bool {
	u, err := url.Parse(s)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "" &&
		strings.EqualFold(strings.TrimSuffix(s, "/"), u.Scheme+"://"+u.Host)
}
