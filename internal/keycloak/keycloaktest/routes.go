package keycloaktest

import (
	"fmt"
	"net/http"
	"strings"
	"sync"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

// modes returns apps that must agree: with and without the list, and with and without caches.
func modes(r *realm, routes ...enforcer.Route) []*app {
	var apps []*app
	for _, lazy := range []bool{false, true} {
		for _, forgetful := range []bool{false, true} {
			apps = append(apps, r.start(func(s *setup) {
				s.Routes, s.Config.LazyResources = routes, lazy
				if c := &s.Config.Cache; forgetful {
					c.Allow, c.Deny, c.Found, c.Missing = 0, 0, 0, 0
				}
			}))
		}
	}
	return apps
}

type routing struct {
	path     string
	status   int
	resource string
}

func wantRoutings(r *realm, apps []*app, cases []routing) {
	r.Helper()
	for i, a := range apps {
		for _, c := range append(cases, cases...) { // cold, then warm
			if v := a.judge(r.bob, "GET "+c.path); v.Status != c.status || resourceOf(v) != c.resource {
				r.Errorf("app %d, %s: status %d for %q (%s), want %d for %q", i, c.path, v.Status, resourceOf(v), v.Reason, c.status, c.resource)
			}
		}
	}
}

func lazyAsFull(r *realm) {
	for _, uri := range []string{"/site/*", "/static/*.css", "/site/u/{id}/*", "/site/docs"} {
		r.add(r.server, uri, "", uri, "view")
	}
	for _, uri := range []string{"/site/admin/*", "/site/u/{id}/keys", "/site/secret", "/site/docs/*", "/site/slash/", "/site/a%20b", "/elsewhere"} {
		r.add(r.server, uri, "", uri, "delete")
	}
	r.add(r.bob, "Decoy", "", "/site/admin/mine", "view")
	wantRoutings(r, modes(r, enforcer.Route{Path: "/named/*", Resource: "/elsewhere"}), []routing{
		{"/site/page", 200, "/site/*"},
		{"/static/x.css", 200, "/static/*.css"},
		{"/site/admin/x.css", 403, "/site/admin/*"},
		{"/site/admin/mine", 403, "/site/admin/*"},
		{"/site/u/7/pets", 200, "/site/u/{id}/*"},
		{"/site/u/7/keys", 403, "/site/u/{id}/keys"},
		{"/site/secret", 403, "/site/secret"},
		{"/site/secret;v=1", 403, "/site/secret"},
		{"/site/SECRET", 400, ""},
		{"/site/%C5%BFecret", 400, ""},
		{"/site/docs", 200, "/site/docs"},
		{"/site/docs/", 403, "/site/docs/*"},
		{"/site/slash", 403, "/site/slash/"},
		{"/site/a%20b", 403, "/site/a%20b"},
		{"/named/x", 403, "/elsewhere"},
		{"/nowhere", 403, ""},
	})
}

func instances(r *realm) {
	r.add(r.server, "Albums", "album", "/album/*", "view")
	r.add(r.alice, "One", "album", "/album/1", "view", "delete")
	r.add(r.alice, "Two", "album", "/album/2/", "view", "delete")
	r.add(r.alice, "Spaced", "album", "/album/a%20b", "view", "delete")
	r.add(r.bob, "Other type", "decoy", "/album/3", "view")
	r.add(r.alice, "Mine", "album", "/album/4", "view")
	r.add(r.bob, "Mine too", "album", "/album/4/", "view")
	wantRoutings(r, modes(r, enforcer.Route{Path: "/album/{id}/*", Resource: "Albums"}), []routing{
		{"/album/1", 403, "One"},
		{"/album/1/photos/9", 403, "One"},
		{"/album/2", 403, "Two"},
		{"/album/a%20b", 403, "Spaced"},
		{"/album/3", 200, "Albums"},
		{"/album/4", 403, ""},
		{"/album/5", 200, "Albums"},
	})
}

func deletedResource(r *realm) {
	r.add(r.server, "Notes", "note", "/note/{id}", "view")
	for _, lazy := range []bool{false, true} {
		instance, route := r.add(r.alice, "Note", "note", "/note/1", "view"), r.add(r.server, "Page", "", "/page", "view")
		a := r.start(func(s *setup) { s.Config.LazyResources = lazy })
		a.want(200, r.alice, "GET /note/1")
		a.want(200, r.alice, "GET /page")
		r.remove(instance)
		r.remove(route)
		a.want(403, r.bob, "GET /note/1")
		if v := a.want(200, r.alice, "GET /note/1"); resourceOf(v) != "Notes" {
			r.Errorf("resource %q still answers", resourceOf(v))
		}
		route = r.add(r.server, "Page", "", "/page", "view", "delete")
		a.want(403, r.bob, "GET /page")
		a.await(200, r.alice, "GET /page")
		if v := a.judge(r.alice, "GET /page"); v.Resource.ID != route {
			r.Error("the deleted resource still answers")
		}
		r.remove(route)
	}
}

func pagesUnderDeletion(r *realm) {
	const count, deleted = 300, 15
	ids := make([]string, count)
	for i := range ids {
		ids[i] = r.add(r.server, fmt.Sprintf("Paged %03d", i), "", fmt.Sprintf("/paged/%d", i), "view")
	}
	var once sync.Once
	a := r.start(func(s *setup) {
		s.tap.on(func(req *http.Request) *http.Response {
			if first := req.URL.Query().Get("first"); first != "" && first != "0" {
				once.Do(func() {
					for _, id := range ids[:deleted] {
						r.remove(id)
					}
				})
			}
			if strings.HasSuffix(req.URL.Path, tokenPath) && req.Header.Get("Accept") != "" {
				return reply(http.StatusForbidden, `{"error":"access_denied"}`) // Only the routes matter here.
			}
			return nil
		})
	})
	for i := deleted; i < count; i++ {
		if v := a.judge(r.bob, fmt.Sprintf("GET /paged/%d", i)); v.Resource == nil || v.Resource.ID != ids[i] {
			r.Fatalf("/paged/%d lost its route: %s", i, v.Reason)
		}
	}
}
