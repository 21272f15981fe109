// Package config turns YAML files into a typed configuration, with every
// problem reported at once, by file and line.
//
// A section is a struct, which a feature package may declare itself. Its fields
// are read by their tags:
//
//	yaml:"key"          the key; ",inline" takes in another struct's keys
//	config:"required"   the key must be there
//	config:"secret"     the value is never shown, and may come from key-file
//	config:"file"       a file name, relative to the file that holds it
//	config:"enum=a|b"   one of these words, in any letter case
//	config:"nonempty"   an empty text, list or map is an error
//	config:"blanks"     a list may hold empty texts, which is otherwise an error
//	config:"verbatim"   ${…} is not expanded
//	config:"short"      a single value in place of the section's map is this key's
//
// A pointer to a struct says that the section is present. A single value stands
// for a list of one. A type may implement encoding.TextUnmarshaler. A section
// may have SetDefaults(), which runs before its keys are read, and
// Validate(report func(key, problem string)), which runs afterwards.
package config

import (
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/proxy"
)

// Config is a configuration that has passed every check. It must not be changed.
type Config struct {
	Listen string `yaml:"listen"`
	// TLS is nil for plain HTTP.
	TLS                 *TLS           `yaml:"tls"`
	TrustedProxies      []netip.Prefix `yaml:"trusted-proxies"`
	ClientAddressHeader string         `yaml:"client-address-header"`
	// ForwardAuth is nil unless an ingress may ask for verdicts.
	ForwardAuth *ForwardAuth `yaml:"forward-auth"`
	Admin       Admin        `yaml:"admin"`
	Log         Log          `yaml:"log"`
	Limits      Limits       `yaml:"limits"`
	Shutdown    Shutdown     `yaml:"shutdown"`
	// Store is a PostgreSQL URL, or the resolved name of an SQLite file.
	Store string `yaml:"store" config:"secret"`

	// Apps has at least one app, each with the top level's defaults filled in.
	Apps []*App
	// File is the name that Load was given.
	File string
	// Files names every file that the configuration is made of, File among them.
	Files []string
	// Warnings tell of dead or risky rules.
	Warnings Problems

	options Options
	inputs  inputs
}

// SetDefaults fills in what the file may leave out.
func (c *Config) SetDefaults() {
	c.Listen = "127.0.0.1:8080"
	c.ClientAddressHeader = "X-Forwarded-For"
	c.Log = Log{Level: slog.LevelInfo, Format: "json", Decisions: true}
	c.Limits = Limits{HeaderSize: 64 << 10, HeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, StallTimeout: time.Minute}
	c.Shutdown = Shutdown{Timeout: 25 * time.Second}
	c.Store = "pep-proxy.db"
}

// Trust says which peers may speak for a client.
func (c *Config) Trust() proxy.Trust {
	return proxy.Trust{Proxies: c.TrustedProxies, ClientAddressHeader: c.ClientAddressHeader}
}

// App returns the app of a name, or nil.
func (c *Config) App(name string) *App {
	if i := slices.IndexFunc(c.Apps, func(a *App) bool { return a.Name == name }); i >= 0 {
		return c.Apps[i]
	}
	return nil
}

// AppFor returns the app that claims host, the value of a Host header, or nil.
func (c *Config) AppFor(host string) *App {
	router, err := proxy.NewRouter(convert(c.Apps, func(a *App) proxy.App { return proxy.App{Hosts: a.Hosts} })...)
	if err != nil {
		return nil // Load has refused such hosts.
	}
	found := router.Lookup(host)
	for _, a := range c.Apps {
		if found != nil && slices.Equal(a.Hosts, found.Hosts) {
			return a
		}
	}
	return nil
}

// ForwardAuth says how an ingress asks.
type ForwardAuth struct {
	Dialect proxy.Dialect `yaml:"dialect" config:"required,short,enum=nginx|traefik|caddy|envoy"`
	// GRPCListen is the address for Envoy's gRPC protocol, or empty.
	GRPCListen string `yaml:"grpc-listen"`
}

// TLS names the PEM files of the listener's certificate.
type TLS struct {
	Cert string `yaml:"cert" config:"file,required"`
	Key  string `yaml:"key" config:"file,required"`
}

// Admin is the listener for health, metrics and the console.
type Admin struct {
	// Listen is empty when there is no admin listener.
	Listen  string   `yaml:"listen"`
	Console *Console `yaml:"console"`
}

// Log says what is logged, and how.
type Log struct {
	Level     slog.Level `yaml:"level" config:"enum=debug|info|warn|error"`
	Format    string     `yaml:"format" config:"enum=json|text"`
	Decisions bool       `yaml:"decisions"`
}

// Limits bound what a client may ask of the listener.
type Limits struct {
	// HeaderSize bounds the request line and headers together.
	HeaderSize Size `yaml:"header-size"`
	// HeaderTimeout is the time that a client has to send them.
	HeaderTimeout time.Duration `yaml:"header-timeout"`
	// IdleTimeout closes a connection that has no request under way.
	IdleTimeout time.Duration `yaml:"idle-timeout"`
	// StallTimeout is the longest pause while a client sends a body or takes a response; zero for no limit.
	StallTimeout time.Duration `yaml:"stall-timeout"`
}

// Shutdown paces the end of the process.
type Shutdown struct {
	// Delay is how long it goes on serving, while not ready, after the signal.
	Delay time.Duration `yaml:"delay"`
	// Timeout is how long requests under way then have to finish.
	Timeout time.Duration `yaml:"timeout"`
}
