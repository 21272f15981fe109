package config

import (
	"cmp"
	"html/template"
	"net/url"
	"path"
	"reflect"
	"strings"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak"
	"github.com/pep-proxy/pep-proxy/internal/login"
	"github.com/pep-proxy/pep-proxy/internal/page"
	"github.com/pep-proxy/pep-proxy/internal/token"
	"github.com/pep-proxy/pep-proxy/internal/uma"
	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// The values of App.Decisions.
const (
	Builtin  = "builtin"
	Keycloak = "keycloak"
	Mirror   = "mirror"
)

// An App is one protected application.
type App struct {
	// Name is unique. It defaults to the first host, or else to "default".
	Name string `yaml:"name"`
	// Hosts are in canonical form. One app may have none, and then claims the rest.
	Hosts []string `yaml:"hosts" config:"nonempty"`
	// PublicURL has no trailing slash.
	PublicURL string `yaml:"public-url"`

	// OIDC is nil only for an app that is open to anyone throughout.
	OIDC      *token.Config   `yaml:"oidc"`
	Decisions string          `yaml:"decisions" config:"enum=builtin|keycloak|mirror"`
	Keycloak  keycloak.Config `yaml:"keycloak"`
	Login     *login.Config   `yaml:"login"`
	UMA       *uma.Config     `yaml:"uma"`

	// ResourceRoutes makes routes of the resources' URIs. It defaults to true when there are no paths.
	ResourceRoutes   bool           `yaml:"resource-routes"`
	Observe          bool           `yaml:"observe"`
	OnDenyRedirectTo string         `yaml:"on-deny-redirect-to"`
	PathCase         pathmatch.Case `yaml:"path-case" config:"enum=undeclared|sensitive|insensitive"`
	AllowPreflight   bool           `yaml:"allow-preflight"`
	MethodAsScope    bool           `yaml:"method-as-scope"`
	Cache            Cache          `yaml:"cache"`

	// Routes have the app's Observe and MethodAsScope filled in.
	Routes []enforcer.Route
	Claims enforcer.Claims
	// Upstreams are keyed by Route.Upstream. The app's own, if it has one, has the key "".
	Upstreams       map[string]proxy.UpstreamOptions
	IdentityHeaders proxy.IdentityHeaders
	// Pages are the operator's templates, parsed.
	Pages page.Templates
	// Policy is nil unless Decisions is Builtin.
	Policy *Policy
}

// Cache sizes an app's caches.
type Cache struct {
	// Decisions is the number of local decisions that are kept; zero keeps none.
	Decisions int `yaml:"decisions"`
}

// Enforcer returns the app's options, but for the parts that have to be running.
func (a *App) Enforcer() enforcer.Options {
	return enforcer.Options{
		Routes: a.Routes, ResourceRoutes: a.ResourceRoutes, Case: a.PathCase,
		Observe: a.Observe, MethodAsScope: a.MethodAsScope, AllowPreflight: a.AllowPreflight,
		DenyRedirect: a.OnDenyRedirectTo, Realm: a.realm(), Claims: a.Claims, CacheSize: a.Cache.Decisions,
	}
}

// provider returns OIDC, or its zero value.
func (a *App) provider() *token.Config { return cmp.Or(a.OIDC, &token.Config{}) }

// realm is the last segment of the issuer's path, as in Keycloak, or else its host.
func (a *App) realm() string {
	u, err := url.Parse(a.provider().Issuer)
	if err != nil {
		return ""
	}
	return cmp.Or(strings.Trim(path.Base(u.Path), "/."), u.Hostname())
}

// An appForm is an App with the keys that have to be converted.
type appForm struct {
	App        `yaml:",inline"`
	claimsForm `yaml:",inline"`

	Upstream *upstreamForm `yaml:"upstream"`
	Headers  headersForm   `yaml:"identity-headers"`
	PageFile pagesForm     `yaml:"pages"`
	Paths    []pathForm    `yaml:"paths" config:"nonempty"`
	Source   deferred      `yaml:"policy"`
	origin

	// own is the app as it is written, without the defaults.
	own place
	// several says that messages must tell which app they mean.
	several bool
	policy  *loadedPolicy
}

type headersForm struct {
	Subject  string `yaml:"subject"`
	Username string `yaml:"username"`
	Email    string `yaml:"email"`
	Roles    string `yaml:"roles"`
	Groups   string `yaml:"groups"`
	Resource string `yaml:"resource"`
	Scopes   string `yaml:"scopes"`
}

type pagesForm struct {
	Denied string `yaml:"denied" config:"file"`
	Error  string `yaml:"error" config:"file"`
}

func newAppForm() *appForm {
	f := &appForm{App: App{Decisions: Builtin, Cache: Cache{Decisions: 10_000}}}
	setDefaults(reflect.ValueOf(f).Elem())
	return f
}

func (f *appForm) Validate(report func(key, problem string)) {
	if u, ok := parseHTTPURL(f.PublicURL); f.PublicURL != "" && (!ok || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "") {
		report("public-url", "must be a scheme and a host with no path, such as https://photos.example.com")
	}
	if to := f.OnDenyRedirectTo; to != "" && !isRedirectTarget(to) {
		report("on-deny-redirect-to", "must be a path such as /denied, or an http or https URL")
	}
	if f.Cache.Decisions < 0 {
		report("cache.decisions", "must not be negative")
	}
	if err := proxy.IdentityHeaders(f.Headers).Validate(); err != nil {
		report("identity-headers", err.Error())
	}
}

func parseHTTPURL(s string) (*url.URL, bool) {
	u, err := url.Parse(s)
	return u, err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "" && u.User == nil
}

func isRedirectTarget(s string) bool {
	u, absolute := parseHTTPURL(s)
	return absolute || u != nil && strings.HasPrefix(s, "/") && !strings.HasPrefix(s, "//") && !strings.Contains(s, `\`)
}

// in ends a message that holds for this app, though its cause may be a default.
func (f *appForm) in() string {
	if f.several {
		return " in app " + quote(f.Name)
	}
	return ""
}

// app converts and checks one app.
func (l *loader) app(f *appForm, c *Config) *App {
	l.nameApp(f)
	f.PublicURL = strings.TrimRight(f.PublicURL, "/")
	if !f.has("resource-routes") {
		f.ResourceRoutes = !f.has("paths")
	}
	f.IdentityHeaders = proxy.IdentityHeaders(f.Headers)
	if f.sound("pages") {
		f.Pages = page.Templates{
			Denied: l.page(f.at("pages.denied"), f.PageFile.Denied),
			Error:  l.page(f.at("pages.error"), f.PageFile.Error),
		}
	}
	if f.Decisions == Builtin && f.sound("decisions") {
		f.policy = l.policy(f.Source.place, f.provider().ClientID)
		f.Policy = f.policy.Policy
	}
	f.Claims = l.claims(f.claimsForm, f.origin, c)
	l.routes(f, c)
	l.checkRoutes(f)
	l.checkFeatures(f, c)
	// Whatever else `serve` would refuse, `check` must refuse too.
	if l.errors.count == 0 {
		if _, err := enforcer.New(f.Enforcer()); err != nil {
			l.fail(f.at("paths"), "%v", err)
		}
	}
	app := f.App // A copy, so that the parsed file is not kept alive.
	return &app
}

func (l *loader) nameApp(f *appForm) {
	for i, host := range f.Hosts {
		canonical, err := proxy.CanonicalHost(host)
		if err != nil && f.sound("hosts") {
			l.fail(f.at("hosts").element(host), "%v", err)
		}
		f.Hosts[i] = cmp.Or(canonical, host)
	}
	if f.Name == "" && len(f.Hosts) > 0 {
		f.Name = f.Hosts[0]
	}
	f.Name = cmp.Or(f.Name, "default")
}

func (l *loader) page(p place, file string) *template.Template {
	if file == "" {
		return nil
	}
	text, _ := l.readFor(p, file, asAttachment)
	t, err := page.Parse(file, string(text))
	if err != nil {
		l.fail(p, "%v", err)
	}
	return t
}
