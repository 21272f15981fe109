package enforcer

import (
	"fmt"
	"strings"
	"testing"
)

func TestRefusals(t *testing.T) {
	const (
		page   = "\nAccept: text/html"
		bearer = `Bearer realm="photoz"`
		weak   = bearer + `, error="insufficient_scope"`
	)
	routes := []Route{albumRoute(), {Path: "/staff", Allow: &Allow{Roles: []string{"admin"}}}}
	for name, c := range map[string]struct {
		o       Options
		answers map[string]string
	}{
		"plain": {Options{}, map[string]string{
			"GET /album/1" + page: "401 " + bearer,
			"GET /album/1 forged": "401 " + bearer + `, error="invalid_token"`,
			"GET /album/1 guest":  "403 " + weak,
		}},
		"tickets": {Options{Ticketer: tickets{}, Login: newPeople(t)}, map[string]string{
			"GET /album/1":                      "401 UMA Album[view] + " + bearer,
			"DELETE /album/1 bob":               "401 UMA Album[delete] + " + weak,
			"GET /album/1?_method=DELETE bob":   "401 UMA Album[delete] + " + weak,
			"DELETE /album/1\nCookie: bob":      "403",
			"PUT /album/1 bob":                  "403 " + weak,
			"GET /staff":                        "401 " + bearer,
			"GET /staff bob":                    "403 " + weak,
			"GET /album/1\nAccept: text/html,*": "302 /in?rd=%2Falbum%2F1",
		}},
		"no tickets to be had": {Options{Ticketer: tickets{errDown}}, map[string]string{
			"GET /album/1":        "401 " + bearer,
			"DELETE /album/1 bob": "503",
		}},
		"login": {Options{Login: newPeople(t)}, map[string]string{
			"GET //album/%31?a=b%20c" + page:                             "302 /in?rd=%2Falbum%2F%2531%3Fa%3Db%2520c",
			"GET /album/1\nSec-Fetch-Mode: navigate":                     "302 /in?rd=%2Falbum%2F1",
			"GET /album/1\nCookie: stale" + page:                         "302 /in?rd=%2Falbum%2F1",
			"GET /album/1\nCookie: alice" + page:                         "200",
			"GET /album/1\nAccept: */*":                                  "401 " + bearer,
			"GET /album/1\nSec-Fetch-Mode: cors" + page:                  "401 " + bearer,
			"GET /album/1\nX-Requested-With: XMLHttpRequest" + page:      "401 " + bearer,
			"GET /album/1\nUpgrade: websocket" + page:                    "401 " + bearer,
			"DELETE /album/1\nSec-Fetch-Mode: navigate":                  "401 " + bearer,
			"GET /album/1 forged\nCookie: alice" + page:                  "401 " + bearer + `, error="invalid_token"`,
			"DELETE /album/1\nCookie: root\nOrigin: https://bad.example": "403",
		}},
		"redirect": {Options{DenyRedirect: "/denied?why=policy"}, map[string]string{
			"GET /album/1 guest" + page:                    "302 /denied?why=policy",
			"GET /nowhere guest":                           "302 /denied?why=policy",
			"GET /album/1 guest\nAccept: application/json": "403 " + weak,
			"GET /album/1":                                 "401 " + bearer,
			"GET /denied":                                  "200",
			"POST /denied guest":                           "403 " + weak,
			"GET /denied/x":                                "401 " + bearer,
		}},
		"redirect to a route": {Options{DenyRedirect: "/staff"}, map[string]string{"GET /staff guest": "403 " + weak}},
	} {
		t.Run(name, func(t *testing.T) {
			c.o.Routes, c.o.Realm = routes, "photoz"
			e := mustNew(t, c.o)
			for text, answer := range c.answers {
				v := e.Enforce(t.Context(), request(text))
				if got := strings.TrimSpace(fmt.Sprint(v.Status, " ", v.Redirect, strings.Join(v.Challenges, " + "))); got != answer {
					t.Errorf("%q:\n got %s\nwant %s", text, got, answer)
				}
			}
		})
	}
}
