package console

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// An example is a request that a route would match.
type example struct {
	Method string `json:"method"`
	URL    string `json:"url"`
}

var wildcard = regexp.MustCompile(`\{[^/]*\}|\*`)

func examplePath(pattern string) string { return wildcard.ReplaceAllString(pattern, "1") }

// A uri is one of the URIs of the resource server's own resources.
type uri struct {
	pattern  *pathmatch.Pattern
	resource int
}

// routeNodes returns the configured routes, and then those that resources' URIs make.
func routeNodes(app *config.App, resources []*pdp.Resource) []node {
	options := app.Enforcer()
	byName := map[string]int{}
	var uris []uri
	for i, r := range resources {
		if r.Owner != "" {
			continue
		}
		byName[r.Name] = i
		for _, text := range r.URIs {
			if pattern, err := pathmatch.ParsePattern("/" + strings.TrimPrefix(text, "/")); err == nil {
				uris = append(uris, uri{pattern, i})
			}
		}
	}

	var nodes []node
	taken := map[string]bool{}
	for i := range options.Routes {
		route := &options.Routes[i]
		n := routeNode(route)
		pattern, err := pathmatch.ParsePattern(route.Path)
		if err != nil {
			continue // the configuration has been checked
		}
		taken[pattern.Key(options.Case)] = true
		if route.Resource != "" {
			n.Next = indexes([]string{route.Resource}, byName)
		} else if route.Allow == nil {
			n.Next = resourcesUnder(pattern, uris, options.Case)
		}
		nodes = append(nodes, n)
	}
	for _, u := range uris {
		if options.ResourceRoutes && !taken[u.pattern.Key(options.Case)] {
			n := routeNode(&enforcer.Route{Path: u.pattern.String(), Observe: options.Observe, MethodAsScope: options.MethodAsScope})
			n.Description, n.Next = "Made by the resource's URI.", []int{u.resource}
			nodes = append(nodes, n)
		}
	}
	return nodes
}

// resourcesUnder finds the resources that may protect a route that names none:
// the one that covers the route, and those whose URIs lie within it.
func resourcesUnder(route *pathmatch.Pattern, uris []uri, c pathmatch.Case) []int {
	var own, all pathmatch.Table[int]
	own.Add(route, 0)
	var found []int
	for _, u := range uris {
		all.Add(u.pattern, u.resource)
		if len(matching(&own, u.pattern, c)) > 0 {
			found = append(found, u.resource)
		}
	}
	for _, m := range matching(&all, route, c) {
		found = append(found, m.Value)
	}
	slices.Sort(found)
	return slices.Compact(found)
}

func matching(table *pathmatch.Table[int], like *pathmatch.Pattern, c pathmatch.Case) []pathmatch.Match[int] {
	path, err := pathmatch.Parse(examplePath(like.String()))
	if err != nil {
		return nil
	}
	matches, _ := pathmatch.Select(nil, path, pathmatch.Options{Case: c}, table) // a tie protects nothing
	return matches
}

func routeNode(r *enforcer.Route) node {
	methods := slices.Sorted(maps.Keys(r.Methods))
	n := node{Name: r.Path, Example: &example{http.MethodGet, examplePath(r.Path)}}
	if len(methods) > 0 && !slices.Contains(methods, http.MethodGet) {
		n.Example.Method = methods[0]
	}
	if r.Observe {
		n.Type, n.Tone = "observed", Warn
	}
	if r.Allow != nil {
		who := whoIsAllowed(r.Allow)
		if n.Summary = join(": ", strings.Join(methods, ", "), who); r.Allow.Anyone {
			n.Type, n.Tone = "public", Good
		}
		n.add("Lets in", who)
		n.add("Methods", methods...)
		return n
	}
	n.add("Resource", r.Resource)
	for _, method := range methods {
		need := r.Methods[method]
		if len(need.Scopes) == 0 {
			need = r.Scopes
		}
		n.addNeed(method, need)
	}
	switch {
	case r.MethodAsScope:
		n.Summary = "each method is a scope"
		n.add("Other methods need", "the scope of their own name")
	case len(methods) == 0:
		n.Summary = "any method"
		n.addNeed("Any method", r.Scopes)
	default:
		n.Summary = strings.Join(methods, ", ")
	}
	return n
}

func (n *node) addNeed(method string, need enforcer.Need) {
	switch {
	case len(need.Scopes) == 0:
		n.add(method+" needs", "all of the resource's scopes")
	case need.Any:
		n.add(method+" needs one of", need.Scopes...)
	default:
		n.add(method+" needs", need.Scopes...)
	}
}
