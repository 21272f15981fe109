package config

import (
	"github.com/pep-proxy/pep-proxy/internal/keycloak"
	"github.com/pep-proxy/pep-proxy/internal/page"
	"github.com/pep-proxy/pep-proxy/internal/uma"
	"github.com/pep-proxy/pep-proxy/pdp"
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
	// Hosts are in lower case. One app may have none, and then claims the rest.
	Hosts []string `yaml:"hosts" config:"nonempty"`
	// PublicURL has no trailing slash.
	PublicURL string `yaml:"public-url"`

	Decisions string          `yaml:"decisions" config:"enum=builtin|keycloak|mirror,nonempty"`
	Keycloak  keycloak.Config `yaml:"keycloak"`
	UMA       *uma.Config     `yaml:"uma"`

	// ResourceRoutes makes routes of the resources' URIs. It defaults to true when there are no paths.
	ResourceRoutes   bool   `yaml:"resource-routes"`
	Observe          bool   `yaml:"observe"`
	OnDenyRedirectTo string `yaml:"on-deny-redirect-to"`
	// PathCase is empty unless the app is declared one or the other.
	PathCase       string `yaml:"path-case" config:"enum=sensitive|insensitive"`
	AllowPreflight bool   `yaml:"allow-preflight"`
	MethodAsScope  bool   `yaml:"method-as-scope"`
	Cache          Cache  `yaml:"cache"`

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

// A Policy is a compiled policy, and where it lives.
type Policy struct {
	Engine *pdp.Engine
	// File holds the policy. It is empty for an app that has none.
	File string
	// Line is that of the `policy:` key if the policy is inline, and else zero.
	Line int
	// Keycloak says that File is a Keycloak export.
	Keycloak bool
}
