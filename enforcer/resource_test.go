package enforcer

import (
	"context"
	"slices"
	"testing"

	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

func owned(id, owner, kind string, uris ...string) *pdp.Resource {
	return &pdp.Resource{ID: id, Name: id, Owner: "id-" + owner, Type: kind, URIs: uris}
}

func TestInstancesStandIn(t *testing.T) {
	state := stateOf(t, albums(), 100)
	e := mustNew(t, Options{Authority: state, ResourceRoutes: true, Routes: []Route{albumRoute(), {Path: "/admin/{page}", Resource: "Admin"}}})
	want(t, e, map[string]int{"DELETE /album/a7 alice": 403})

	state.Catalog.Put(owned("seven", "alice", "album", "/album/a7", "/album/caf%C3%A9/"))
	state.Catalog.Put(owned("other type", "bob", "film", "/album/8"))
	state.Catalog.Put(owned("no type", "bob", "", "/admin/x"))
	state.Catalog.Put(owned("greedy", "bob", "album", "/album/*", "/album/{id}", "/mine"))
	want(t, e, map[string]int{
		"DELETE /album/a7 alice":        200,
		"DELETE /album/a7/pics/2 alice": 200,
		"DELETE /album/caf%C3%A9 alice": 200,
		"DELETE /album/a7 bob":          403,
		"DELETE /album/A7 root":         400,
		"DELETE /album/a7;x alice":      403,
		"DELETE /album/9 bob":           403,
		"GET /album/8 alice":            200,
		"GET /admin/x root":             200,
		"GET /admin/x bob":              403,
		"DELETE /mine bob":              403,
	})
	for c, status := range map[pathmatch.Case]int{pathmatch.Sensitive: 403, pathmatch.Insensitive: 200} {
		want(t, mustNew(t, Options{Authority: state, Case: c, Routes: []Route{albumRoute()}}), map[string]int{"DELETE /album/A7 alice": status})
	}

	state.Catalog.Put(owned("rival", "bob", "album", "/album/a7"))
	want(t, e, map[string]int{"DELETE /album/a7 alice": 403, "DELETE /album/a7 bob": 403, "GET /album/6 bob": 200})
	state.Catalog.Delete("rival")
	want(t, e, map[string]int{"DELETE /album/a7 alice": 200})
	state.Catalog.Put(owned("seven", "bob", "album", "/album/a7"))
	want(t, e, map[string]int{"DELETE /album/a7 alice": 403, "DELETE /album/a7 bob": 200, "DELETE /album/caf%C3%A9 alice": 403})
}

func TestResourcesMakeRoutes(t *testing.T) {
	state := stateOf(t, albums(), 100)
	e := mustNew(t, Options{Authority: state, ResourceRoutes: true, Routes: []Route{
		{Path: "/*", Allow: authenticated}, {Path: "/album/*", Allow: anyone},
	}})
	want(t, e, map[string]int{"GET /x guest": 200, "GET /admin/x guest": 403, "GET /admin/x root": 200, "GET /album/1": 200})

	state.Catalog.Put(&pdp.Resource{Name: "Twin", URIs: []string{"/admin/*"}})
	want(t, e, map[string]int{"GET /admin/x root": 403, "GET /admin/x": 401, "GET /x guest": 200})
	state.Catalog.Delete("Twin")
	want(t, e, map[string]int{"GET /admin/x root": 200})
}

func TestUnusableURIsCloseWhatTheyMayMean(t *testing.T) {
	model := pdp.Model{Mode: pdp.Permissive, Resources: []pdp.Resource{
		{Name: "Faulty", URIs: []string{"/shop*", "/a/*/c", "/f/{n}.json", "/deep/**", "urn:x"}},
		{Name: "Sloppy", URIs: []string{"/b%20c/", "/u/{a}", "/u/{b}"}},
	}}
	e := mustNew(t, Options{Authority: stateOf(t, model, 0), ResourceRoutes: true, Routes: []Route{{Path: "/*", Allow: anyone}}})
	want(t, e, map[string]int{
		"GET /shop root": 403, "GET /shopping/x root": 403, "GET /a/b/c root": 403, "GET /f/1.json root": 403, "GET /deep/a/b root": 403,
		"GET /a/b/d": 200, "GET /b%20c": 401, "GET /b%20c root": 200, "GET /u/1 root": 200,
	})
}

type remote struct {
	resources []*pdp.Resource
	err       error
}

func (r remote) Find(context.Context, string, bool) ([]*pdp.Resource, error) {
	return r.resources, r.err
}

func (r remote) Locate(context.Context, []string, bool) (*Catalog, error) {
	return NewCatalog(r.resources), r.err
}

func TestRemoteLookUps(t *testing.T) {
	state := stateOf(t, albums(), 0)
	e := mustNew(t, Options{Authority: state, ResourceRoutes: true, Routes: []Route{albumRoute(), {Path: "/*", Allow: authenticated}}})
	state.Finder = remote{resources: []*pdp.Resource{owned("seven", "alice", "album", "/album/7")}}
	want(t, e, map[string]int{"DELETE /album/7 alice": 200})
	state.Finder = remote{err: errDown}
	want(t, e, map[string]int{"GET /album/7 alice": 503})

	known := []*pdp.Resource{state.Catalog.named("Admin")}
	state.Finder, state.Catalog, state.Locator = nil, NewCatalog(nil), remote{resources: slices.Clone(known)}
	want(t, e, map[string]int{"GET /admin/x alice": 403, "GET /admin/x root": 200})
	state.Locator = remote{err: errDown}
	want(t, e, map[string]int{"GET /admin/x alice": 503})
}
