// Package adapter turns the files of Keycloak's Java policy enforcer, keycloak.json
// and policy-enforcer.json, into a configuration. What it cannot carry over it
// makes stricter or refuses, and says so.
package adapter

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"gopkg.in/yaml.v3"
)

const (
	permissive = "PERMISSIVE"
	disabled   = "DISABLED"
)

// An output is the part of a configuration that an import can fill in.
type output struct {
	OIDC struct {
		Issuer       string `yaml:"issuer"`
		ClientID     string `yaml:"client-id"`
		ClientSecret string `yaml:"client-secret,omitempty"`
	} `yaml:"oidc"`
	Decisions string `yaml:"decisions"`
	Keycloak  struct {
		ClientAuth      string `yaml:"client-auth,omitempty"`
		ClientKey       string `yaml:"client-key,omitempty"`
		ClientAlgorithm string `yaml:"client-algorithm,omitempty"`
		LazyResources   bool   `yaml:"lazy-resources,omitempty"`
		Cache           struct {
			Size    int    `yaml:"size,omitempty"`
			Found   string `yaml:"found,omitempty"`
			Missing string `yaml:"missing,omitempty"`
		} `yaml:"cache,omitempty,flow"`
	} `yaml:"keycloak,omitempty"`
	UMA            map[string]string `yaml:"uma,omitempty,flow"`
	ResourceRoutes bool              `yaml:"resource-routes,omitempty"`
	PathCase       string            `yaml:"path-case,omitempty"`
	MethodAsScope  bool              `yaml:"method-as-scope,omitempty"`
	DenyRedirect   string            `yaml:"on-deny-redirect-to,omitempty"`
	Claims         claims            `yaml:",inline"`
	Paths          []route           `yaml:"paths,omitempty"`
}

// A converter collects the output, and what there is to say of it.
type converter struct {
	in    file
	out   output
	notes []string
	noted map[string]bool
	errs  []error
}

// Convert returns a configuration in YAML, and the notes that also head it as comments.
func Convert(data []byte) (config []byte, notes []string, err error) {
	in, idle, err := parse(data)
	if err != nil {
		return nil, nil, err
	}
	c := &converter{in: in, noted: map[string]bool{}, out: output{Decisions: "keycloak"}}
	c.note("to do: add upstream, the URL of the app, or forward-auth. If the app has a context path, put it before each path and each resource's URI")
	c.connection()
	if len(idle) > 0 {
		c.note("no effect: %s", strings.Join(idle, ", "))
	}
	if c.mode("enforcement-mode", in.Mode) == disabled {
		c.note("enforcement-mode is DISABLED, so every path is open to anyone, and the rest of the enforcer's keys have no effect")
		c.out.Paths = []route{{Path: "/*", Allow: "anyone"}}
	} else {
		c.note("stricter: a token is verified, and must name the client in aud or azp; list other clients under oidc.authorized-parties")
		c.note("stricter: a request without a valid token gets 401, a path that could be read in two ways 400, and an outage 503")
		c.switches()
		c.paths()
	}
	if err := errors.Join(c.errs...); err != nil {
		return nil, nil, err
	}
	config, err = c.print()
	return config, c.notes, err
}

func (c *converter) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !c.noted[note] {
		c.notes, c.noted[note] = append(c.notes, note), true
	}
}

func (c *converter) fail(format string, args ...any) {
	c.errs = append(c.errs, fmt.Errorf(format, args...))
}

func (c *converter) mode(where, mode string) string {
	if !slices.Contains([]string{"", "ENFORCING", permissive, disabled}, mode) {
		c.fail("%s is %q, and must be ENFORCING, PERMISSIVE or DISABLED", where, mode)
	}
	return mode
}

func (c *converter) switches() {
	in, out := c.in, &c.out
	out.Keycloak.LazyResources, out.MethodAsScope = in.Lazy, in.MethodAsScope
	out.Claims = c.claims("claim-information-point", in.Claims)
	if in.UMA != nil {
		out.UMA = map[string]string{"tickets": "always"}
	}
	switch to := in.DenyRedirect; {
	case redirectTarget.MatchString(to):
		out.DenyRedirect = c.text(to)
	case to != "":
		c.note("no effect: on-deny-redirect-to, since %q is neither a path from the root nor a URL", to)
	}
	if in.PathCache == nil {
		return
	}
	const defaultEntries, defaultLifespan, forEver, ourEntries, ourMissing = 1000, 30_000, -1, 10_000, 5 * time.Second
	entries, lifespan := *cmp.Or(in.PathCache.MaxEntries, new(defaultEntries)), *cmp.Or(in.PathCache.Lifespan, new(defaultLifespan))
	cache := &out.Keycloak.Cache
	if entries > ourEntries {
		cache.Size = entries
	}
	switch life := time.Duration(min(lifespan, math.MaxInt32)) * time.Millisecond; {
	case entries <= 0 || lifespan <= 0 && lifespan != forEver:
		cache.Found, cache.Missing = "0s", "0s"
	case lifespan == forEver:
		c.note("stricter: path-cache.lifespan is -1, but no answer of Keycloak's is kept for ever")
	case lifespan != defaultLifespan:
		cache.Found, cache.Missing = life.String(), min(life, ourMissing).String()
	}
}

var redirectTarget = regexp.MustCompile(`^(/($|[^/\\])|https?://[^/\\@]+($|/))[^\\]*$`)

func (c *converter) print() ([]byte, error) {
	const width = 100
	var b bytes.Buffer
	for _, note := range c.notes {
		line := "#"
		for _, word := range strings.FieldsFunc(note, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) }) {
			if len(line)+len(word) >= width {
				b.WriteString(line + "\n")
				line = "#  "
			}
			line += " " + word
		}
		b.WriteString(line + "\n")
	}
	b.WriteString("\n# upstream: http://127.0.0.1:3000\n")
	encoder := yaml.NewEncoder(&b)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(c.out), encoder.Close())
	return b.Bytes(), err
}
