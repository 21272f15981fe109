package enforcer

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// asPath spells a resource's URI as a reading of a request path is spelt.
func asPath(uri string) string {
	if strings.Contains(uri, "%") {
		segments := strings.Split(uri, "/")
		for i, s := range segments {
			if decoded, err := url.PathUnescape(s); err == nil {
				segments[i] = strings.ReplaceAll(decoded, "/", "%2F")
			}
		}
		uri = strings.Join(segments, "/")
	}
	if len(uri) > 1 {
		return strings.TrimSuffix(uri, "/")
	}
	return uri
}

// uriRoutes returns the routes that a resource's URIs make.
func uriRoutes(r *pdp.Resource) []uriRoute {
	var routes []uriRoute
	// One value for the spellings of a pattern, so that a resource cannot tie with itself.
	byKey := map[string]*route{}
	add := func(pattern *pathmatch.Pattern, uri, unusable string) {
		key := pattern.Key(pathmatch.Insensitive) + unusable
		if byKey[key] == nil {
			byKey[key] = &route{Route: Route{Path: uri, Resource: r.Name}, resource: r, unusable: unusable}
		}
		routes = append(routes, uriRoute{pattern, byKey[key]})
	}
	for _, uri := range r.URIs {
		if !strings.HasPrefix(uri, "/") {
			continue // a URN, or the like
		}
		pattern, fault := pathmatch.ParsePattern(asPath(uri))
		if fault == nil {
			add(pattern, uri, "")
			continue
		}
		for _, wider := range widen(asPath(uri)) {
			// One that is faulty still describes only paths that are refused anyway.
			if pattern, err := pathmatch.ParsePattern(wider); err == nil {
				add(pattern, uri, fmt.Sprintf("resource %q has an unusable URI: %v", r.Name, fault))
			}
		}
	}
	return routes
}

// widen returns patterns for the paths that a faulty one, such as /a/*/c or
// /shop*, may have meant. Ignoring it would leave them to a weaker route.
func widen(faulty string) []string {
	faulty, _, _ = strings.Cut(faulty, "?")
	segments := strings.FieldsFunc(faulty, func(r rune) bool { return r == '/' })
	var path string
	for i, s := range segments {
		at := strings.IndexAny(s, "*{};%#")
		if at < 0 {
			path += "/" + s
			continue
		}
		bare, longer := path+"/"+s[:at], fmt.Sprintf("%s/%s{p%d}", path, s[:at], i)
		switch {
		case i < len(segments)-1:
			path = longer
		case strings.Trim(s, "*") == "":
			return []string{path + "/*"}
		case strings.HasSuffix(s, "*"):
			return []string{bare + "/*", longer + "/*"}
		default:
			return []string{bare, longer}
		}
	}
	return []string{path}
}
