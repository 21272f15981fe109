package config

import (
	"cmp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// listedApps reads the entries of `apps:`, each on top of the defaults.
func (l *loader) listedApps(defaults place, entries []deferred) []*appForm {
	for _, key := range []string{"name", "hosts"} {
		if defaults.has(key) {
			l.fail(defaults.at(key), "cannot be a default for every app; move it into one of apps")
		}
	}
	defaults = defaults.filter(func(key string) bool { return key != "name" && key != "hosts" })
	var forms []*appForm
	for _, e := range entries {
		if !e.present() || !l.isMap(e.place, traits{}) {
			continue
		}
		// Without "apps." before them, faults in a default read the same for each app, and show once.
		own := place{file: e.file, node: e.node}
		merged := own
		merged.node = inherit(own.node, inheritable(defaults, own).node, "")
		f := newAppForm()
		l.section(merged, f)
		f.own = own
		forms = append(forms, f)
	}
	return forms
}

// inheritable keeps one provider's addresses and secrets from an app that has another.
func inheritable(defaults, app place) place {
	if differ(defaults.at("oidc").node, app.at("oidc").node, "issuer") {
		return defaults.filter(func(key string) bool { return key != "oidc" && key != "keycloak" })
	}
	return defaults
}

// differ reports whether two maps both have a key, with different values.
func differ(a, b *yaml.Node, key string) bool {
	_, x := entry(a, key)
	_, y := entry(b, key)
	return x != nil && y != nil && x.Value != y.Value
}

// inherit returns own, the value of a key, with what it lacks filled in from
// defaults. Maps are filled in key by key; anything else is taken whole.
func inherit(own, defaults *yaml.Node, key string) *yaml.Node {
	if own.Kind != yaml.MappingNode || defaults.Kind != yaml.MappingNode || key == "policy" || key == "upstream" {
		return own
	}
	merged := *own
	merged.Content = slices.Clone(own.Content)
	for i := 0; i < len(own.Content); i += 2 {
		if _, inherited := entry(defaults, own.Content[i].Value); inherited != nil {
			merged.Content[i+1] = inherit(own.Content[i+1], inherited, own.Content[i].Value)
		}
	}
	has := place{node: own}.has
	for pair := range slices.Chunk(defaults.Content, 2) {
		switch name := strings.TrimSuffix(pair[0].Value, fileSuffix); {
		case has(name), has(name + fileSuffix):
		case name == "client-secret" && differ(own, defaults, "client-id"):
		// A token needs only one of these two, so inheriting either would widen the other.
		case name == "audiences" && has("authorized-parties"), name == "authorized-parties" && has("audiences"):
		default:
			merged.Content = append(merged.Content, pair...)
		}
	}
	return &merged
}

// checkApps finds what two apps both claim.
func (l *loader) checkApps(forms []*appForm) {
	taken := map[[2]string]place{}
	claim := func(kind, value string, p place) (string, bool) {
		first, ok := taken[[2]string{kind, value}]
		if !ok {
			taken[[2]string{kind, value}] = p
		}
		return first.seenFrom(p), ok
	}
	for _, f := range forms {
		clash := false
		for _, host := range f.Hosts {
			p := f.at("hosts").element(host)
			if first, ok := claim("host", host, p); ok && f.sound("hosts") {
				l.fail(p, "%s is claimed already, on %s", quote(host), first)
				clash = true
			}
		}
		if len(f.Hosts) == 0 && f.sound("hosts") {
			if first, ok := claim("host", "", f.own); ok {
				l.fail(f.own, "only one app can be without hosts, and the one on %s is", first)
				clash = true
			}
		}
		if f.UMA != nil && f.OIDC != nil && f.Decisions == Builtin {
			server := f.UMA.RealmFor(f.OIDC.Issuer, f.OIDC.ClientID) + "/" + f.OIDC.ClientID
			if first, ok := claim("resource server", server, f.own); ok {
				l.fail(f.own, "would share its registered resources with the app on %s; give each its own uma.realm or oidc.client-id", first)
			}
		}
		if first, ok := claim("name", f.Name, f.own); ok && !clash && f.sound("name", "hosts") {
			l.fail(f.at("name"), "the app on %s is named %s too", first, quote(f.Name))
		}
	}
}

// checkLogins finds apps whose sign-ins would get in each other's way.
func (l *loader) checkLogins(c *Config, forms []*appForm) {
	shared := map[[2]string]*appForm{}
	for _, f := range forms {
		if f.Login == nil || f.OIDC == nil {
			continue
		}
		domain := strings.ToLower(strings.TrimPrefix(f.Login.Cookie.Domain, "."))
		if domain == "" {
			if u, ok := parseHTTPURL(f.PublicURL); ok {
				if other := c.AppFor(u.Host); other != nil && other.Name != f.Name {
					l.fail(f.at("public-url"), "leads to app %s, so people who sign in to %s would land there; give each app its own, or none",
						quote(other.Name), quote(f.Name))
				}
			}
			continue
		}
		cookie := [2]string{domain, f.Login.CookieName(f.PublicURL)}
		first := cmp.Or(shared[cookie], f)
		shared[cookie] = first
		if first.OIDC.Issuer != f.OIDC.Issuer || first.OIDC.ClientID != f.OIDC.ClientID || first.Login.ClaimsFrom != f.Login.ClaimsFrom {
			l.fail(f.own, "cannot share a login with app %s, and would overwrite its cookie; give one of them another login.cookie.name", quote(first.Name))
		}
	}
}
