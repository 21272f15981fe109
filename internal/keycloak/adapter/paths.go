package adapter

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/pathmatch"
)

var (
	parameter  = regexp.MustCompile(`\{[^{}/]+\}`)
	plainName  = regexp.MustCompile(`^\{[\w.-]+\}$`)
	methodName = regexp.MustCompile(`^[A-Z][A-Z-]*$`)
)

type route struct {
	Path     string     `yaml:"path"`
	Allow    string     `yaml:"allow,omitempty"`
	Resource string     `yaml:"resource,omitempty"`
	Scopes   *yaml.Node `yaml:"scopes,omitempty"`
	Methods  *yaml.Node `yaml:"methods,omitempty"`
	Claims   claims     `yaml:",inline"`
}

func (c *converter) paths() {
	enforced, catchAll := false, false
	entries := c.distinctPaths()
	for _, p := range entries {
		catchAll = catchAll || p.Path == "/*"
		enforced = enforced || p.Mode != disabled
		c.out.Paths = append(c.out.Paths, c.route(p))
	}
	fromResources := c.in.Lazy || c.in.PathCache != nil || !enforced
	if fromResources {
		c.note("stricter: on a path that a resource's URI protects, a request needs all of the resource's scopes, not just one; list the path with its methods to ask for fewer")
	}
	if fromResources && len(entries) > 0 {
		c.note("differs: a resource's URI that is more specific than a listed path protects its own requests, without that path's mode, methods and claims")
	}
	if c.in.Mode == permissive && !catchAll {
		c.out.Paths = append(c.out.Paths, route{Path: "/*", Allow: "authenticated"})
		c.note("enforcement-mode is PERMISSIVE, so /* lets in any valid token")
		if fromResources {
			c.note("looser: that entry also overrides a resource whose URI is /*; if there is one, remove the entry")
		}
	}
	c.out.ResourceRoutes = fromResources && len(c.out.Paths) > 0
}

// distinctPaths mends the patterns, and merges repeated entries as the Java enforcer does.
func (c *converter) distinctPaths() []*path {
	var entries []*path
	written, bySpelling, byFolded := map[string]*path{}, map[string]bool{}, map[string]bool{}
	for _, p := range c.in.Paths {
		if first := written[p.Path]; first != nil {
			first.Methods, first.Scopes = append(first.Methods, p.Methods...), append(first.Scopes, p.Scopes...)
			c.note("path %q is repeated; as in Keycloak, a later entry adds only its methods and scopes", p.Path)
			continue
		}
		c.mode(fmt.Sprintf("path %q: enforcement-mode", p.Path), p.Mode)
		written[p.Path] = &p
		pattern := c.pattern(p)
		if pattern == nil {
			continue
		}
		key, folded := pattern.Key(pathmatch.Sensitive), pattern.Key(pathmatch.Insensitive)
		if bySpelling[key] {
			c.fail("path %q matches the same requests as an earlier one; make one entry of them", p.Path)
		} else if byFolded[folded] {
			c.out.PathCase = "sensitive"
			c.note("paths differ only in case, so the app is declared case-sensitive")
		}
		bySpelling[key], byFolded[folded], p.Path = true, true, pattern.String()
		entries = append(entries, &p)
	}
	return entries
}

// pattern returns nil for an entry that is left out. Only one that would open a path can be.
func (c *converter) pattern(p path) *pathmatch.Pattern {
	text := p.Path
	if len(text) > 1 && strings.HasSuffix(text, "/") && p.Mode != disabled {
		text = strings.TrimSuffix(text, "/")
		c.note("path %q became %q, which covers both spellings", p.Path, text)
	}
	if strings.Contains(text, "${") {
		c.fail("path %q holds a property; write its value", p.Path)
		return nil
	}
	// The Java enforcer ignores what stands in the braces.
	seen := map[string]bool{}
	text = parameter.ReplaceAllStringFunc(text, func(name string) string {
		for n := 1; seen[name] || !plainName.MatchString(name); n++ {
			name = fmt.Sprintf("{p%d}", n)
		}
		seen[name] = true
		return name
	})
	pattern, err := pathmatch.ParsePattern(text)
	switch {
	case err == nil:
	case p.Mode == disabled:
		c.note("stricter: a DISABLED path is left out, and so not open: %v", err)
	default:
		c.fail("%w", err)
	}
	return pattern
}

func (c *converter) route(p *path) route {
	r := route{Path: p.Path}
	if strings.Contains(p.Path, "/*.") && p.Mode == disabled {
		c.note("stricter: path %q opens only what is below its directory, and no more specific path", p.Path)
	} else if strings.Contains(p.Path, "/*.") {
		c.note("looser: path %q protects only what is below its directory, and gives way to a more specific path, even an open one", p.Path)
	}
	if p.Mode == disabled {
		r.Allow = "anyone"
		return r
	}
	if p.Mode == permissive {
		c.note("stricter: path %q is PERMISSIVE, which let in any RPT; now Keycloak must grant the request", p.Path)
	}
	if p.ID != "" || p.Type != "" {
		c.note("no effect: the id and type of path %q; its resource is found by name, or else by URI", p.Path)
	}
	r.Resource, r.Methods = c.text(p.Name), c.methods(p)
	r.Claims = c.claims(fmt.Sprintf("path %q: claim-information-point", p.Path), p.Claims)
	switch {
	case r.Methods != nil && r.Methods.Kind == yaml.MappingNode:
	case len(p.Scopes) > 0 && c.in.MethodAsScope:
		c.note("no effect: the scopes of path %q, since http-method-as-scope takes their place", p.Path)
	case len(p.Scopes) > 0:
		r.Scopes = c.need(p.Scopes, true)
	case r.Methods != nil || !c.in.MethodAsScope:
		c.note("stricter: path %q names no scopes, so it needs all of its resource's, not just one", p.Path)
	}
	return r
}

// methods returns a map of methods to scopes, a plain list if none has scopes, or nil.
func (c *converter) methods(p *path) *yaml.Node {
	needs := &yaml.Node{Kind: yaml.MappingNode}
	var listed, bare []string
	add := func(name string, scopes []string, anyOf bool) {
		needs.Content = append(needs.Content, scalar(name), c.need(scopes, anyOf))
	}
	for _, m := range p.Methods {
		if !slices.Contains([]string{"", "ALL", "ANY", disabled}, m.Mode) {
			c.fail("path %q: scopes-enforcement-mode is %q, and must be ALL, ANY or DISABLED", p.Path, m.Mode)
		}
		if slices.Contains(listed, m.Method) || !methodName.MatchString(m.Method) {
			c.note("no effect: an entry for the method %q of path %q, which is repeated or not in upper case", m.Method, p.Path)
			continue
		}
		if listed = append(listed, m.Method); m.Mode == disabled {
			c.note("stricter: scopes-enforcement-mode DISABLED let any token %s %q; now Keycloak must grant it, unless you write allow: authenticated", m.Method, p.Path)
		}
		switch {
		case len(m.Scopes) > 0:
			add(m.Method, m.Scopes, m.Mode == "ANY")
		case len(p.Scopes) > 0:
			add(m.Method, p.Scopes, true)
		default:
			bare = append(bare, m.Method)
		}
	}
	switch {
	case len(listed) == 0:
		return nil
	case c.in.MethodAsScope:
	case len(p.Scopes) > 0:
		for _, name := range []string{"GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"} {
			if !slices.Contains(listed, name) {
				add(name, p.Scopes, true)
			}
		}
	default:
		c.note("stricter: path %q refuses the methods that it does not list; HEAD follows GET", p.Path)
	}
	if len(needs.Content) == 0 {
		return c.list(bare)
	}
	if len(bare) > 0 {
		c.note("stricter: path %q names no scopes for %s, so that entry is left out; add it with the scopes that it needs", p.Path, strings.Join(bare, ", "))
	}
	return needs
}

func (c *converter) need(scopes []string, anyOf bool) *yaml.Node {
	if slices.Contains(scopes, "") {
		c.fail("a scope in %q has no name", scopes)
	}
	if len(scopes) == 1 || !anyOf {
		return c.list(scopes)
	}
	return &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle, Content: []*yaml.Node{scalar("any"), c.list(scopes)}}
}

// list writes one value without brackets.
func (c *converter) list(values []string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	for _, v := range values {
		n.Content = append(n.Content, scalar(c.text(v)))
	}
	if len(values) == 1 {
		return n.Content[0]
	}
	return n
}

func scalar(text string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
	if strings.ContainsAny(text, "'{") {
		n.Style = yaml.DoubleQuotedStyle
	}
	return n
}
