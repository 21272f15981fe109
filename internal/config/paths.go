package config

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
	"gopkg.in/yaml.v3"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// A pathForm is one entry of `paths:`. None of its keys may be empty, since
// each narrows who gets in.
type pathForm struct {
	Path           string        `yaml:"path" config:"required"`
	Allow          *allowForm    `yaml:"allow"`
	Resource       string        `yaml:"resource" config:"nonempty"`
	Methods        methodsForm   `yaml:"methods"`
	Scopes         needForm      `yaml:"scopes"`
	MethodAsScope  *bool         `yaml:"method-as-scope"`
	Observe        *bool         `yaml:"observe"`
	EncodedSlashes bool          `yaml:"encoded-slashes"`
	Upstream       *upstreamForm `yaml:"upstream"`
	claimsForm     `yaml:",inline"`
	origin
}

func (*pathForm) naming() (kind, key string) { return "path", "path" }

func (f *pathForm) Validate(report func(key, problem string)) {
	if f.Allow == nil {
		return
	}
	const why = "allow decides alone, so this would be ignored; remove one of the two"
	if f.Resource != "" {
		report("resource", why)
	}
	if f.Scopes.All != nil || f.Scopes.Any != nil {
		report("scopes", why)
	}
	if f.MethodAsScope != nil && *f.MethodAsScope {
		report("method-as-scope", why)
	}
	if slices.ContainsFunc(f.Methods, func(m methodForm) bool { return len(m.need.Scopes) > 0 }) {
		report("methods", "allow decides alone, so scopes would be ignored; list just the methods, as in [GET, POST]")
	}
}

type allowForm struct {
	Roles    []string `yaml:"roles" config:"nonempty"`
	Groups   []string `yaml:"groups" config:"nonempty"`
	Users    []string `yaml:"users" config:"nonempty"`
	Subjects []string `yaml:"subjects" config:"nonempty"`
	Clients  []string `yaml:"clients" config:"nonempty"`
	word     string
}

func (f *allowForm) decode(l *loader, p place) {
	switch {
	case p.node.Kind == yaml.ScalarNode:
		l.decode(p, &f.word, traits{enum: []string{"anyone", "authenticated", "nobody"}})
	case len(p.node.Content) == 0:
		l.fail(p, "is empty; write anyone, authenticated, nobody, or a map such as {roles: [admin]}")
	case p.node.Kind == yaml.SequenceNode:
		l.fail(p, "must say what the list holds, as in {roles: [admin]}")
	default:
		l.section(p, f)
	}
}

func (f *allowForm) allow() *enforcer.Allow {
	if f == nil {
		return nil
	}
	return &enforcer.Allow{
		Anyone: f.word == "anyone", Authenticated: f.word == "authenticated",
		Roles: f.Roles, Groups: f.Groups, Users: f.Users, Subjects: f.Subjects, Clients: f.Clients,
	}
}

// A needForm is a scope, a list of scopes that are all needed, or {any: […]}.
type needForm struct {
	All []string `yaml:"all" config:"nonempty,short"`
	Any []string `yaml:"any" config:"nonempty"`
}

func (f *needForm) Validate(report func(key, problem string)) {
	if (f.All == nil) == (f.Any == nil) {
		report("", "must be a scope, a list of scopes that are all needed, or {any: […]}")
	}
}

func (f *needForm) need() enforcer.Need {
	return enforcer.Need{Scopes: slices.Concat(f.All, f.Any), Any: f.Any != nil}
}

// A methodsForm is a list of methods, or a map from methods to what they need.
type methodsForm []methodForm

type methodForm struct {
	name string
	need enforcer.Need
	at   place
}

func (f *methodsForm) decode(l *loader, p place) {
	switch {
	case p.node.Kind != yaml.ScalarNode && len(p.node.Content) == 0:
		l.fail(p, "is empty; list the methods that may pass, or remove the key to admit all")
	case p.node.Kind == yaml.MappingNode:
		for pair := range slices.Chunk(p.node.Content, 2) {
			var need needForm
			at := p.below(pair[0], pair[1])
			l.decode(at, &need, traits{})
			f.add(l, methodForm{pair[0].Value, need.need(), at})
		}
	default:
		for _, at := range p.elements() {
			var name string
			if l.decode(at, &name, traits{nonempty: true}) {
				f.add(l, methodForm{name: name, at: at})
			}
		}
	}
}

func (f *methodsForm) add(l *loader, m methodForm) {
	m.name = strings.ToUpper(m.name)
	usual := []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
	switch {
	case !httpguts.ValidHeaderFieldName(m.name), m.name == "*":
		l.fail(m.at, "%s is not a method; give each by itself, or remove methods to admit all", quote(m.name))
	case slices.ContainsFunc(*f, func(other methodForm) bool { return other.name == m.name }):
		l.fail(m.at, "%s is given twice", m.name)
	case !slices.Contains(usual, m.name):
		if hint := l.didYouMean(m.name, usual); hint != "" && m.name != "PROPPATCH" {
			l.warn(m.at, "%s is an unusual method%s", m.name, hint)
		}
	}
	*f = append(*f, m)
}

// methodTables lets routes that list the same methods share one map, which is most of a route's memory.
type methodTables map[string]map[string]enforcer.Need

func (t methodTables) of(f methodsForm) map[string]enforcer.Need {
	if f == nil {
		return nil
	}
	var key []byte
	needs := make(map[string]enforcer.Need, len(f))
	for _, m := range f {
		needs[m.name] = m.need
		key = fmt.Appendf(key, "%q %q %t ", m.name, m.need.Scopes, m.need.Any)
	}
	if t[string(key)] == nil {
		t[string(key)] = needs
	}
	return t[string(key)]
}

// routes converts an app's paths, with their upstreams.
func (l *loader) routes(f *appForm, c *Config) {
	all := upstreams{map[string]proxy.UpstreamOptions{}, map[upstreamKeys]string{}}
	all.add(l, f.Upstream, true)
	methods := methodTables{}
	f.Routes = convert(f.Paths, func(p pathForm) enforcer.Route {
		return enforcer.Route{
			Path: p.Path, Allow: p.Allow.allow(), Resource: p.Resource, Methods: methods.of(p.Methods), Scopes: p.Scopes.need(),
			MethodAsScope:  p.Allow == nil && overridden(f.MethodAsScope, p.MethodAsScope),
			Observe:        overridden(f.Observe, p.Observe),
			EncodedSlashes: p.EncodedSlashes,
			Claims:         l.claims(p.claimsForm, p.origin, c),
			Upstream:       all.add(l, p.Upstream, false),
		}
	})
	f.Upstreams = all.options
}

func overridden(fallback bool, own *bool) bool {
	if own != nil {
		return *own
	}
	return fallback
}
