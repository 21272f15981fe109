package login

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// The values of Config.ClaimsFrom.
const (
	fromAccessToken = "access-token"
	fromIDToken     = "id-token"
)

// Config is the `login:` section. Call SetDefaults before filling it in.
type Config struct {
	// Scopes are asked for beside openid.
	Scopes []string `yaml:"scopes"`
	// Parameters are added to the authorization request.
	Parameters map[string]string `yaml:"parameters"`
	// ClaimsFrom names the token that describes the person.
	ClaimsFrom string `yaml:"claims-from" config:"enum=access-token|id-token,nonempty"`

	// A login ends after IdleTimeout without a request, and after Lifetime in any case.
	IdleTimeout time.Duration `yaml:"idle-timeout"`
	Lifetime    time.Duration `yaml:"lifetime"`

	Cookie CookieConfig `yaml:"cookie"`
	// TrustedOrigins may make a browser send requests that change state.
	TrustedOrigins []string `yaml:"trusted-origins"`
	// ReturnOrigins may be named in rd.
	ReturnOrigins []string `yaml:"return-origins"`
	// AfterLogout replaces the page that says "You are signed out".
	AfterLogout string `yaml:"after-logout"`
	// CacheSize is the number of logins that are held in memory.
	CacheSize int `yaml:"cache-size"`
}

// CookieConfig is the `login.cookie:` section.
type CookieConfig struct {
	Name string `yaml:"name"`
	// Domain shares the login with every host under it.
	Domain   string `yaml:"domain"`
	SameSite string `yaml:"same-site" config:"enum=lax|none"`
}

// SetDefaults fills in the defaults.
func (c *Config) SetDefaults() {
	c.Scopes = []string{"profile", "email"}
	c.ClaimsFrom = fromAccessToken
	c.IdleTimeout = time.Hour
	c.Lifetime = 12 * time.Hour
	c.CacheSize = 2000
}

// Validate reports each key whose value cannot work.
func (c *Config) Validate(report func(key, problem string)) {
	if c.IdleTimeout < time.Second {
		report("idle-timeout", "must be at least 1s")
	}
	if c.Lifetime < time.Second {
		report("lifetime", "must be at least 1s")
	}
	if c.CacheSize < 1 {
		report("cache-size", "must be at least 1")
	}
	for _, name := range slices.Sorted(maps.Keys(c.Parameters)) {
		switch name {
		case "client_id", "redirect_uri", "response_type", "response_mode", "scope", "state", "nonce",
			"code_challenge", "code_challenge_method", "request", "request_uri":
			report("parameters", fmt.Sprintf("must not hold %q, which the proxy decides", name))
		}
	}
	if _, err := parseOrigins(c.TrustedOrigins); err != nil {
		report("trusted-origins", err.Error())
	}
	if _, err := parseOrigins(c.ReturnOrigins); err != nil {
		report("return-origins", err.Error())
	}
	if _, isURL := originOf(c.AfterLogout); c.AfterLogout != "" && !isURL && !isLocalPath(c.AfterLogout) {
		report("after-logout", "must be a path such as /goodbye, or a URL")
	}
}

// Validate reports each key whose value cannot work.
func (c *CookieConfig) Validate(report func(key, problem string)) {
	isValid := func(name, domain string) bool {
		return (&http.Cookie{Name: name, Domain: domain}).Valid() == nil //nolint:gosec // it is never sent
	}
	if c.Name != "" && !isValid(c.Name, "") {
		report("name", "must be letters, digits, '-' and '_'")
	}
	if c.Domain != "" && (!isValid("n", c.Domain) || !strings.Contains(c.domain(), ".")) {
		report("domain", "must be a domain such as example.com")
	}
	if c.Domain != "" && strings.HasPrefix(strings.ToLower(c.Name), "__host-") {
		report("domain", "cannot go with a name that begins with __Host-")
	}
}

// ValidateFor reports each key that cannot work at the app's public-url, which may be empty.
func (c *Config) ValidateFor(publicURL string, report func(key, problem string)) {
	u, err := url.Parse(publicURL)
	if err != nil {
		return
	}
	if c.Cookie.Domain != "" && !c.Cookie.covers(u.Hostname()) {
		report("cookie.domain", "needs a public-url whose host lies in that domain")
	}
	if c.Cookie.SameSite == "none" && u.Scheme != "https" {
		report("cookie.same-site", "none needs a public-url with https")
	}
	if name := strings.ToLower(c.Cookie.Name); u.Scheme != "https" && (strings.HasPrefix(name, "__host-") || strings.HasPrefix(name, "__secure-")) {
		report("cookie.name", "needs a public-url with https, or browsers drop the cookie")
	}
}

// CookieName returns the name of the login cookie of an app at publicURL, which may be empty.
func (c *Config) CookieName(publicURL string) string {
	switch {
	case c.Cookie.Name != "":
		return c.Cookie.Name
	case c.Cookie.Domain == "" && strings.HasPrefix(strings.ToLower(publicURL), "https:"):
		// Browsers let no other host, and no plain http, set a cookie of such a name.
		return "__Host-pep_login"
	}
	return "pep_login"
}

func (c *CookieConfig) domain() string { return strings.ToLower(strings.TrimPrefix(c.Domain, ".")) }

// covers reports whether Domain is set, and takes in host.
func (c *CookieConfig) covers(host string) bool {
	return c.Domain != "" && strings.HasSuffix("."+strings.ToLower(host), "."+c.domain())
}
