package enforcer

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// A Catalog indexes resources by name and by URI. It is safe for concurrent use.
type Catalog struct {
	mu   sync.RWMutex
	byID map[string]listing
	// byName and routes hold the resource server's own resources only.
	byName map[string]*pdp.Resource
	routes pathmatch.Table[*route]
	// byURI holds the resources with a literal URI, under its folded form.
	byURI map[string][]*pdp.Resource
}

type listing struct {
	resource *pdp.Resource
	routes   []uriRoute
}

type uriRoute struct {
	pattern *pathmatch.Pattern
	route   *route
}

// NewCatalog returns a Catalog of the resources.
func NewCatalog(resources []*pdp.Resource) *Catalog {
	c := &Catalog{byID: map[string]listing{}, byName: map[string]*pdp.Resource{}, byURI: map[string][]*pdp.Resource{}}
	for _, r := range resources {
		c.Put(r)
	}
	return c
}

// Put adds a resource, or replaces the one with its ID, in one step.
func (c *Catalog) Put(r *pdp.Resource) {
	l := listing{resource: r}
	if r.Owner == "" {
		l.routes = uriRoutes(r)
	}
	id := cmp.Or(r.ID, r.Name)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(id)
	c.byID[id] = l
	if r.Owner == "" {
		c.byName[r.Name] = r
	}
	for _, u := range l.routes {
		c.routes.Add(u.pattern, u.route)
	}
	for _, key := range uriKeys(r) {
		// Clipped, so that a slice that find has handed out never changes.
		c.byURI[key] = append(slices.Clip(c.byURI[key]), r)
	}
}

// Delete removes the resource with this ID, if there is one.
func (c *Catalog) Delete(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(id)
}

func (c *Catalog) remove(id string) {
	l, ok := c.byID[id]
	if !ok {
		return
	}
	delete(c.byID, id)
	if c.byName[l.resource.Name] == l.resource {
		delete(c.byName, l.resource.Name)
	}
	for _, u := range l.routes {
		c.routes.Remove(u.pattern, u.route)
	}
	for _, key := range uriKeys(l.resource) {
		c.byURI[key] = slices.DeleteFunc(slices.Clone(c.byURI[key]), func(r *pdp.Resource) bool { return r == l.resource })
		if len(c.byURI[key]) == 0 {
			delete(c.byURI, key)
		}
	}
}

func (c *Catalog) named(name string) *pdp.Resource {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.byName[name]
}

func (c *Catalog) find(uri string) []*pdp.Resource {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.byURI[pathmatch.Fold(uri)]
}

// selectRoutes matches a path against the configured routes and the resources' URIs as one table.
func (c *Catalog) selectRoutes(matches []match, p pathmatch.Path, o pathmatch.Options, configured *pathmatch.Table[*route]) ([]match, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return pathmatch.Select(matches, p, o, configured, &c.routes)
}

func uriKeys(r *pdp.Resource) []string {
	var keys []string
	for _, uri := range r.URIs {
		if key := pathmatch.Fold(asPath(uri)); strings.HasPrefix(key, "/") && !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys
}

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

func uriRoutes(r *pdp.Resource) []uriRoute {
	var routes []uriRoute
	// One value for spellings of one pattern, so that a resource cannot tie with itself.
	byKey := map[string]*route{}
	for _, uri := range r.URIs {
		if !strings.HasPrefix(uri, "/") {
			continue // a URN, or the like
		}
		rt := &route{Route: Route{Path: uri, Resource: r.Name}, resource: r}
		pattern, err := pathmatch.ParsePattern(asPath(uri))
		if err != nil {
			rt.unusable = fmt.Sprintf("resource %q has an unusable URI: %v", r.Name, err)
			if pattern, err = pathmatch.ParsePattern(widen(asPath(uri))); err != nil {
				continue // it describes only paths that are refused anyway
			}
		}
		key := pattern.Key(pathmatch.Insensitive)
		if same := byKey[key]; same != nil && same.unusable == rt.unusable {
			rt = same
		}
		byKey[key] = rt
		routes = append(routes, uriRoute{pattern, rt})
	}
	return routes
}

// widen returns a pattern for the paths that a faulty one, such as /a/*/c or
// /shop*, may have meant. Ignoring it would leave them to a weaker route.
func widen(faulty string) string {
	faulty, _, _ = strings.Cut(faulty, "?")
	segments := strings.FieldsFunc(faulty, func(r rune) bool { return r == '/' })
	for i, s := range segments {
		at := strings.IndexAny(s, "*{};%#")
		if at < 0 {
			continue
		}
		last := i == len(segments)-1
		if last && strings.Trim(s, "*") == "" {
			segments[i] = "*"
			continue
		}
		segments[i] = fmt.Sprintf("%s{p%d}", s[:at], i)
		if last && strings.HasSuffix(s, "*") {
			segments[i] += "/*"
		}
	}
	return "/" + strings.Join(segments, "/")
}
