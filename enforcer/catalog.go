package enforcer

import (
	"cmp"
	"context"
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
		// Clipped, so that a slice that Find has handed out never changes.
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

// Find makes a Catalog a Finder. It never fails, and its result must not be changed.
func (c *Catalog) Find(_ context.Context, uri string, _ bool) ([]*pdp.Resource, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.byURI[pathmatch.Fold(uri)], nil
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
