package enforcer

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

var (
	anyone        = &Allow{Anyone: true}
	authenticated = &Allow{Authenticated: true}
)

func TestAnswers(t *testing.T) {
	e := mustNew(t, Options{Routes: []Route{
		{Path: "/assets/*", Allow: anyone},
		{Path: "/feed", Allow: anyone, Methods: map[string]Need{"GET": {}}},
		{Path: "/home", Allow: authenticated},
		{Path: "/admin/*"},
		{Path: "/orphan/*"},
		{Path: "/gone", Resource: "Gone"},
		{Path: "/files/*", Allow: anyone, EncodedSlashes: true},
		{Path: "/files/secret/*", Allow: authenticated},
		albumRoute(),
	}})
	want(t, e, map[string]int{
		"GET /assets/a.css":        200,
		"GET /assets/a.css forged": 200,
		"GET /assets/a.css outage": 200,
		"HEAD /feed":               200,
		"POST /feed":               401,
		"POST /feed alice":         403,
		"GET /home":                401,
		"GET /home forged":         401,
		"GET /home outage":         503,
		"GET /home guest":          200,
		"GET /admin/x alice":       403,
		"GET /admin/x root":        200,
		"GET /orphan/x root":       403,
		"GET /gone root":           403,
		"GET /nowhere":             401,
		"GET /nowhere root":        403,
		"GET /nowhere outage":      503,
		"GET /album/1 alice":       200,
		"HEAD /album/1 alice":      200,
		"GET /album/1 guest":       403,
		"DELETE /album/1 alice":    403,
		"DELETE /album/1 root":     200,
		"PUT /album/1 root":        403,
		"get /album/1 root":        403,

		"GET /home\nAuthorization: bEaReR \t alice":                            200,
		"GET /home\nAuthorization: Bearer\talice":                              200,
		"GET /home\nAuthorization: Beareralice":                                401,
		"GET /home\nAuthorization: Bearer":                                     401,
		"GET /home\nAuthorization: Basic alice":                                401,
		"GET /home\nAuthorization: Bearer alice\nAuthorization: Bearer forged": 401,

		"GET /assets/../admin/x":      401,
		"GET /assets/%2e%2e/admin/x":  400,
		"GET /assets/..;/admin/x":     400,
		"GET /ADMIN/x root":           400,
		"GET /assets/a%2Fb":           400,
		"GET /files/a%2Fb":            200,
		"GET /files/secret%2Fb":       401,
		"GET /files/secret;x/b":       401,
		"GET /files/secret%3Bx/b":     401,
		"GET /assets/../.pep/auth":    400,
		"GET /%2Epep/auth":            400,
		"GET /admin/x?/../../assets/": 401,

		"GET /assets/" + strings.Repeat("a", pathmatch.MaxLength): 414,
	})
}

func TestVerdictTellsWhatWasJudged(t *testing.T) {
	e := mustNew(t, Options{Routes: []Route{albumRoute(), {Path: "/pub", Allow: anyone}}})
	for _, cached := range []bool{false, true} {
		v := e.Enforce(t.Context(), request("GET //album/x/../%37/?q alice"))
		got := fmt.Sprint(v.Path, " ", v.Route.Path, " ", v.Caller.Identity.Username, " ", v.Resource.Name, v.Scopes, v.Permission, " ", v.Cached)
		if wanted := fmt.Sprint("/album/%37/ /album/{id}/* alice Album[view]viewing ", cached); got != wanted {
			t.Errorf("got %s, want %s", got, wanted)
		}
	}
	if v := e.Enforce(t.Context(), request("GET /pub alice")); v.Caller.Identity == nil {
		t.Error("a public path does not learn who calls")
	}
	_, steps := e.Explain(t.Context(), request("GET /album/7?_method=DELETE alice"))
	if len(steps) != 2 || steps[0].Outcome != Allowed || steps[1].Outcome != Denied || steps[1].Trace == nil ||
		!slices.Equal(steps[1].Context["path.id"], []string{"7"}) {
		t.Errorf("the steps are %+v", steps)
	}
}

func TestShortForm(t *testing.T) {
	// The policy's mode must not reach the short form.
	open := albums()
	open.Mode = pdp.Disabled
	e := mustNew(t, Options{Authority: stateOf(t, open, 0), CacheSize: 10, Routes: []Route{
		{Path: "/roles", Allow: &Allow{Roles: []string{"admin", "erp/clerk"}}},
		{Path: "/groups", Allow: &Allow{Groups: []string{"/staff"}}},
		{Path: "/users", Allow: &Allow{Users: []string{"alice", "id-bob"}}},
		{Path: "/subjects", Allow: &Allow{Subjects: []string{"alice", "id-bob"}}},
		{Path: "/either", Allow: &Allow{Groups: []string{"/staff"}, Clients: []string{"kiosk"}}},
		{Path: "/nobody", Allow: &Allow{}},
	}})
	for path, admitted := range map[string]string{
		"/roles": "bob root", "/groups": "alice", "/users": "alice", "/subjects": "bob", "/either": "alice guest", "/nobody": "",
	} {
		for name := range newPeople(t) {
			status := 403
			if strings.Contains(admitted, name) {
				status = 200
			}
			want(t, e, map[string]int{"GET " + path + " " + name: status})
		}
	}
}

func TestNeeds(t *testing.T) {
	both := []string{"view", "delete"}
	verbs := albums()
	verbs.Resources = append(verbs.Resources, pdp.Resource{Name: "Verbs", URIs: []string{"/implied"}, Scopes: []string{"GET", "PUT"}})
	verbs.Permissions = append(verbs.Permissions, pdp.Permission{Name: "getting", Scopes: []string{"GET"}, Policies: []string{"user"}})
	e := mustNew(t, Options{Authority: stateOf(t, verbs, 10), ResourceRoutes: true, MethodAsScope: true, Routes: []Route{
		{Path: "/default", Resource: "Album"},
		{Path: "/all", Resource: "Album", Scopes: Need{Scopes: both}},
		{Path: "/any", Resource: "Album", Scopes: Need{Scopes: both, Any: true}},
		{Path: "/listed", Resource: "Album", Scopes: Need{Scopes: both[:1]}, Methods: map[string]Need{"GET": {}}},
		{Path: "/verbs", Resource: "Verbs", MethodAsScope: true, Methods: map[string]Need{"POST": {Scopes: []string{"GET"}}}},
	}})
	want(t, e, map[string]int{
		"GET /default alice": 403, "GET /default root": 200,
		"GET /all alice": 403, "GET /all root": 200,
		"GET /any alice": 200, "GET /any guest": 403,
		"GET /listed alice": 200, "PUT /listed alice": 403,
		"GET /verbs alice": 200, "HEAD /verbs alice": 200, "POST /verbs alice": 200, "PUT /verbs alice": 403, "PATCH /verbs alice": 403,
		"GET /implied alice": 200, "PUT /implied alice": 403,
	})
}

func TestOnlyNeededScopesOpen(t *testing.T) {
	for _, c := range []struct {
		answer Answer
		err    error
		status int
	}{
		{Answer{Granted: true, Scopes: []string{"delete"}}, nil, 200},
		{Answer{Granted: true}, nil, 403},
		{Answer{Granted: true, Scopes: []string{"view"}}, nil, 403},
		{Answer{Scopes: []string{"delete"}}, nil, 403},
		{Answer{Granted: true, Scopes: []string{"delete"}, Err: errDown}, nil, 403},
		{Answer{Granted: true, Scopes: []string{"delete"}}, errDown, 503},
		{Answer{}, ErrInvalidToken, 401},
	} {
		state := stateOf(t, albums(), 0)
		state.Decider = deciderFunc(func(*Question) (Answer, error) { return c.answer, c.err })
		want(t, mustNew(t, Options{Authority: state, Routes: []Route{albumRoute()}}), map[string]int{"DELETE /album/1 alice": c.status})
	}
}

func TestMethodInQueryIsJudgedToo(t *testing.T) {
	e := mustNew(t, Options{Routes: []Route{albumRoute(), {Path: "/feed", Allow: anyone, Methods: map[string]Need{"GET": {}}}}})
	for _, query := range []string{
		"_method=DELETE", "_method=delete", "a=1;_METHOD=DELETE", "%5Fmethod=%44ELETE", "_method=GET&_method=DELETE",
		".method=DELETE", "+_method=DELETE", "_method[]=DELETE", "[_method]=DELETE", "_method%00x=DELETE",
	} {
		want(t, e, map[string]int{"GET /album/1?" + query + " alice": 403, "GET /album/1?" + query + " root": 200, "GET /feed?" + query: 401})
	}
	want(t, e, map[string]int{
		"GET /album/1?payment_method=DELETE&_method= alice":          200,
		"GET /album/1?_method=%zz alice":                             400,
		"GET /album/1?_method=A&_method=B&_method=C&_method=D alice": 400,
		"DELETE /album/1?_method=GET alice":                          403,
	})
}

func TestPreflight(t *testing.T) {
	const preflight = "\nOrigin: https://a.example\nAccess-Control-Request-Method: DELETE"
	want(t, mustNew(t, Options{Routes: []Route{albumRoute()}}), map[string]int{"OPTIONS /album/1" + preflight: 401})
	want(t, mustNew(t, Options{Routes: []Route{albumRoute()}, AllowPreflight: true}), map[string]int{
		"OPTIONS /album/1" + preflight:                200,
		"OPTIONS /album/1":                            401,
		"OPTIONS /album/1\nOrigin: https://a.example": 401,
		"OPTIONS /album/1" + preflight + "\n\nbody":   401,
		"OPTIONS /album/1?_method=DELETE" + preflight: 401,
		"OPTIONS /nowhere" + preflight:                401,
		"GET /album/1" + preflight:                    401,
	})
}

func TestObserveForwardsDenialsAlone(t *testing.T) {
	watched := albumRoute()
	watched.Observe = true
	e := mustNew(t, Options{Observe: true, Login: newPeople(t), Ticketer: tickets{}, Routes: []Route{
		watched, {Path: "/album/vault/*", Allow: &Allow{}},
	}})
	want(t, e, map[string]int{
		"DELETE /album/1 alice":        200,
		"PUT /album/1 alice":           200,
		"GET /nowhere alice":           200,
		"GET /album/vault/x alice":     403,
		"GET /album/vault%3Bx/y guest": 403,
		"DELETE /album/1":              401,
		"DELETE /album/1 outage":       503,
		"DELETE /album/%2e%2e alice":   400,
		"DELETE /album/1\nCookie: root\nOrigin: https://other.example": 403,
	})
	if v := e.Enforce(t.Context(), request("GET /album/1?_method=DELETE alice")); v.Outcome != Observed {
		t.Errorf("a denied _method is logged as %s", v.Outcome)
	}
}

type downAuthority struct{}

func (downAuthority) Current(context.Context) (*State, error) { return nil, errDown }

func TestAuthorityDown(t *testing.T) {
	routes := []Route{{Path: "/health", Allow: anyone}, {Path: "/assets/*", Allow: anyone}, albumRoute()}
	want(t, mustNew(t, Options{Authority: downAuthority{}, Routes: routes, Observe: true, Ticketer: tickets{}}), map[string]int{
		"GET /assets/x": 200, "GET /album/1": 401, "GET /album/1 alice": 503,
	})
	// An unseen resource may have a URI below /assets.
	want(t, mustNew(t, Options{Authority: downAuthority{}, Routes: routes, ResourceRoutes: true}), map[string]int{
		"GET /health": 200, "GET /assets/x": 503,
	})
}

func TestNewReportsEveryFault(t *testing.T) {
	_, err := New(Options{Routes: []Route{
		{Path: "/u/{id}"}, {Path: "/U/{name}"}, {Path: "/a/*/b"}, {Path: "/both", Allow: anyone, Resource: "R"},
		{Path: "/c", Claims: Claims{Values: map[string][]string{"x": {"{request.nope}"}}}},
	}})
	for _, part := range []string{`"/u/{id}" and "/U/{name}"`, `"/a/*/b"`, `"/both" has both`, "{request.nope}"} {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error lacks %s: %v", part, err)
		}
	}
}
