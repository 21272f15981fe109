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
	"time"
)

// Config is a configuration that has passed every check. It must not be changed.
type Config struct {
	Listen string `yaml:"listen" config:"nonempty"`
	// TLS is nil for plain HTTP.
	TLS                 *TLS           `yaml:"tls"`
	TrustedProxies      []netip.Prefix `yaml:"trusted-proxies"`
	ClientAddressHeader string         `yaml:"client-address-header"`
	Admin               Admin          `yaml:"admin"`
	Log                 Log            `yaml:"log"`
	Limits              Limits         `yaml:"limits"`
	Shutdown            Shutdown       `yaml:"shutdown"`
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
	Level     slog.Level `yaml:"level"`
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
}

// Shutdown paces the end of the process.
type Shutdown struct {
	// Delay is how long it goes on serving, while not ready, after the signal.
	Delay time.Duration `yaml:"delay"`
	// Timeout is how long requests under way then have to finish.
	Timeout time.Duration `yaml:"timeout"`
}

// Size is a number of bytes, written as 4096, 64KiB or 1MB.
type Size int64
