package config

import (
	"net/url"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// checkRoutes finds faulty patterns, ties, and names that the policy lacks.
func (l *loader) checkRoutes(f *appForm) {
	taken := map[string]*pathForm{}
	for i := range f.Paths {
		p := &f.Paths[i]
		if !p.sound("path") {
			continue
		}
		pattern, err := pathmatch.ParsePattern(p.Path)
		if err != nil {
			l.fail(p.place, "%v", err)
			continue
		}
		key := pattern.Key(f.PathCase)
		if first := taken[key]; first != nil {
			l.fail(p.place, "ties with %s on %s: both match the same paths; make one entry of them, with all of the methods",
				quote(first.Path), first.seenFrom(p.place))
			continue
		}
		taken[key] = p
		if f.Routes[i].MethodAsScope && p.has("scopes") && !slices.ContainsFunc(p.Methods, func(m methodForm) bool { return m.need.Scopes == nil }) {
			l.fail(p.at("scopes"), "would be ignored, since method-as-scope takes its place; remove it, or set method-as-scope: false here")
		}
		l.warnOfPath(p)
	}
	if f.policy == nil || !f.policy.listed || !f.sound("policy") {
		return
	}
	l.checkNames(f)
	if f.ResourceRoutes && f.sound("paths") {
		l.checkURIs(f, taken)
	} else if slices.ContainsFunc(f.Paths, func(p pathForm) bool { return p.flawless() && p.byURI() }) {
		l.checkURIs(f, nil)
	}
}

// byURI reports that the path leaves it to the resources' URIs to choose the resource.
func (f *pathForm) byURI() bool { return f.Allow == nil && f.Resource == "" }

func (l *loader) warnOfPath(p *pathForm) {
	switch {
	case strings.HasPrefix(p.Path, "/.pep/"):
		l.warn(p.place, "is never used, since /.pep/ is the proxy's own")
	case p.Path == "/*" && p.Allow != nil && p.Allow.word == "anyone":
		l.warn(p.place, "is open to anyone, and so is every path that the app adds later")
	case p.Observe != nil && *p.Observe:
		l.warn(p.at("observe"), "requests that policy denies are forwarded all the same")
	}
}

// ownResources returns the resource server's own resources by name.
func ownResources(m *pdp.Model) map[string]*pdp.Resource {
	own := make(map[string]*pdp.Resource, len(m.Resources))
	for i := range m.Resources {
		if r := &m.Resources[i]; r.Owner == "" {
			own[r.Name] = r
		}
	}
	return own
}

func (l *loader) checkNames(f *appForm) {
	own := ownResources(&f.policy.model)
	// Another resource can stand in for a route's, at its own URI and with its own scopes.
	anywhere, ofInstances := map[string]bool{}, map[string]bool{}
	for _, r := range f.policy.model.Resources {
		instance := slices.ContainsFunc(r.URIs, func(uri string) bool { return !strings.ContainsAny(uri, "*{") })
		for _, scope := range r.Scopes {
			anywhere[scope], ofInstances[scope] = true, ofInstances[scope] || instance
		}
	}
	names, scopes := sortedOnce(own), sortedOnce(anywhere)
	for i := range f.Paths {
		p := &f.Paths[i]
		if p.Allow != nil || !p.sound("resource", "allow") {
			continue
		}
		r := own[p.Resource]
		if r == nil && p.Resource != "" {
			l.fail(p.at("resource"), "no resource is named %s%s%s", quote(p.Resource), f.in(), l.didYouMean(p.Resource, names()))
			continue
		}
		p.eachScope(func(scope string, at place) {
			report := l.fail
			if f.UMA != nil && (r == nil || r.Type != "") || ofInstances[scope] && strings.Contains(p.Path, "{") {
				report = l.warn
			}
			switch {
			case r != nil && !slices.Contains(r.Scopes, scope):
				report(at, "resource %s has no scope %s%s%s", quote(r.Name), quote(scope), f.in(), l.didYouMean(scope, r.Scopes))
			case r == nil && !anywhere[scope]:
				report(at, "no resource has the scope %s%s%s", quote(scope), f.in(), l.didYouMean(scope, scopes()))
			}
		})
	}
}

// eachScope visits the scopes that a path names.
func (f *pathForm) eachScope(visit func(scope string, at place)) {
	if f.sound("scopes") {
		for _, scope := range f.Scopes.need().Scopes {
			visit(scope, f.at("scopes").element(scope))
		}
	}
	for _, m := range f.Methods {
		for _, scope := range m.need.Scopes {
			if scope != "" {
				visit(scope, m.at.element(scope))
			}
		}
	}
}

// checkURIs checks the resources' URIs as routes. A path of the same pattern settles a tie.
func (l *loader) checkURIs(f *appForm, paths map[string]*pathForm) {
	// An export is not the operator's to mend. Its faulty URIs deny at run time.
	report, outcome := l.fail, ""
	if f.policy.Keycloak {
		report, outcome = l.warn, "; requests there are denied"
	}
	resources := f.policy.model.Resources
	taken := map[string]int{}
	for i, r := range resources {
		at := func(uri string) place { return f.policy.origin(kindResource, i).at("uris").element(uri) }
		for _, uri := range r.URIs {
			if r.Owner != "" || uri == "" {
				continue
			}
			if !strings.HasPrefix(uri, "/") {
				if strings.Contains(uri, ":") {
					continue // A URN, or the like.
				}
				report(at(uri), "%s is no route, since it does not begin with /", quote(uri))
				continue
			}
			pattern, err := pathmatch.ParsePattern(uriPattern(uri))
			if err != nil {
				report(at(uri), "%v%s", err, outcome)
				continue
			}
			key := pattern.Key(f.PathCase)
			if first, ok := taken[key]; !ok {
				taken[key] = i
			} else if first != i && (paths[key] == nil || paths[key].byURI()) {
				report(at(uri), "%s ties with a URI of resource %s on %s: both match the same paths%s", quote(uri),
					quote(resources[first].Name), f.policy.origin(kindResource, first).seenFrom(at(uri)), outcome)
			}
		}
	}
}

// uriPattern spells a resource's URI as a pattern is spelt: decoded, and with no last slash.
func uriPattern(uri string) string {
	if decoded, err := url.PathUnescape(uri); err == nil && !strings.Contains(strings.ToUpper(uri), "%2F") {
		uri = decoded
	}
	if len(uri) > 1 {
		return strings.TrimSuffix(uri, "/")
	}
	return uri
}
