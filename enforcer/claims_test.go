package enforcer

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// claimsFor returns an Enforcer that grants all, and the last question that it asked.
func claimsFor(t *testing.T, app, path Claims) (*Enforcer, *Question) {
	t.Helper()
	var last Question
	state := stateOf(t, albums(), 0)
	state.Decider = deciderFunc(func(q *Question) (Answer, error) {
		last = *q
		return Answer{Granted: true, Scopes: q.Need.Scopes}, nil
	})
	return mustNew(t, Options{Authority: state, Realm: "photoz", Claims: app, Routes: []Route{
		{Path: "/album/{id}", Resource: "Album", Claims: path}, {Path: "/admin/*", Resource: "Admin"},
	}}), &last
}

func TestPlaceholders(t *testing.T) {
	const (
		get    = "GET /album/a%20b?p=1%2B1&twice=1&twice=2 alice\nX-A: 1\nX-A: 2\nX-Odd: $1\\{path.id}\nCookie: c=crumb"
		asJSON = "POST /album/1 alice\nContent-Type: application/json; charset=utf-8\n\n"
		asForm = "POST /album/1?both=1 alice\nContent-Type: application/x-www-form-urlencoded\n\n"
		asText = "POST /album/1 alice\nContent-Type: text/plain\n\n"
	)
	for _, c := range []struct{ text, request, want string }{
		{"fixed", get, `["fixed"]`},
		{"{request.method} {request.uri} {request.relativePath}", get, `["GET /album/a%20b /album/a%20b"]`},
		{"{request.method}", "POST /album/1?_method=delete alice", `["DELETE"]`},
		{"{request.remoteAddr} {request.secure}", get, `["192.0.2.1 false"]`},
		{"{path.id}|{path['id']}", get, `["a b|a b"]`},
		{"{request.parameter['p']}", get, `["1+1"]`},
		{"x{request.parameter['absent']}", get, `[]`},
		{"{request.parameter['twice']}", get, "400"},
		{"h{request.header[x-a]}", get, `["h1" "h2"]`},
		{"{request.header['Host']}", get, `["example.com"]`},
		{"{request.header['X-Odd']}", get, `["$1\\{path.id}"]`},
		{`{request.cookie["c"]}`, get, `["crumb"]`},
		{"{request.cookie['c']}", asText, `[]`},
		{"{keycloak.access_token}", get, `["alice"]`},
		{"{keycloak.access_token['/tags']}", get, `["a" "b"]`},
		{"{keycloak.access_token['/realm_access/roles/0']}", get, `["user"]`},
		{"{keycloak.access_token['/absent/x']}", get, `[]`},

		{"{request.parameter['f']}", asForm + "f=a+b", `["a b"]`},
		{"{request.parameter['both']}", asForm + "both=2", "400"},
		{"{request.parameter['f']}", asForm + "f=1;f=2", "400"},
		{"{request.parameter['f']}", "POST /album/1?f=1 alice\nContent-Type: multipart/form-data; boundary=b\n\n" +
			"--b\r\nContent-Disposition: form-data; name=\"f\"\r\n\r\n2\r\n--b--\r\n", "400"},
		{"{request.parameter['f']}", "POST /album/1 alice\nContent-Type: multipart/form-data; boundary=b\n\n" +
			"--b\r\nContent-Disposition: form-data; name=\"f\"\r\n\r\n2\r\n--b--\r\n", `["2"]`},
		{"{request.body}", asText + "as it is", `["as it is"]`},
		{"{request.body['/a']}", asText + `{"a":1}`, "415"},
		{"{request.body['/a~1b/1']}", asJSON + `{"a/b": [1, 12345678901234567890]}`, `["12345678901234567890"]`},
		{"{request.body['/a']}", asJSON + `{"a": ["x", null, true, {"k": 1}]}`, `["x" "null" "true" "{\"k\":1}"]`},
		{"{request.body['/a']}", asJSON + `{"a":1,"a":2}`, "400"},
		{"{request.body['/a']}", asJSON + `{"a":1,"A":2}`, "400"},
		{"{request.body['/a']}", asJSON + `{"a":`, "400"},
		{"{request.body['/a']}", asJSON + `{"a":[` + strings.Repeat("1,", maxClaimValues) + `1]}`, "413"},
		{"{request.body}", asText + strings.Repeat("x", maxClaimBody+1), "413"},
		{"{request.body}", "POST /album/1 alice\nContent-Encoding: gzip\n\nx", "415"},
	} {
		e, q := claimsFor(t, Claims{Values: map[string][]string{"c": {c.text}}}, Claims{})
		r := request(c.request)
		r.HTTP.ContentLength = -1
		v := e.Enforce(t.Context(), r)
		got := fmt.Sprintf("%q", q.Attribute("c"))
		if !v.Forward() {
			got = fmt.Sprint(v.Status)
		}
		if got != c.want {
			t.Errorf("%s on %.80q = %.80s (%s), want %s", c.text, c.request, got, v.Reason, c.want)
		}
		_, sent, _ := strings.Cut(c.request, "\n\n")
		if body, _ := io.ReadAll(r.HTTP.Body); string(body) != sent {
			t.Errorf("after %s the app gets %d of %d bytes", c.text, len(body), len(sent))
		}
	}
}

func TestBodyClaimNeedsTheBody(t *testing.T) {
	e, _ := claimsFor(t, Claims{Values: map[string][]string{"c": {"{request.body}"}}}, Claims{})
	r := request("POST /album/1 alice")
	r.Verbatim = true
	if v := e.Enforce(t.Context(), r); v.Status != http.StatusServiceUnavailable {
		t.Errorf("under forward-auth the status is %d", v.Status)
	}
}

func TestPushedClaimsReplaceNothing(t *testing.T) {
	e, q := claimsFor(t,
		Claims{Values: map[string][]string{"tier": {"app"}, "absent": {"{request.header['No']}"}, "jwt": {"{keycloak.access_token}"}}},
		Claims{Values: map[string][]string{"tier": {"path"}, "only-there": {"1"}}})
	v := e.Enforce(t.Context(), request("GET /album/7 alice"))
	if got := fmt.Sprint(v.Claims); got != "map[jwt:[(hidden)] only-there:[1] tier:[path]]" {
		t.Errorf("the verdict shows the claims %s", got)
	}
	for path, wanted := range map[string]string{
		"/album/7": "free=pushed jwt=alice kc.client.network.host=192.0.2.1 kc.client.network.ip_address=192.0.2.1 kc.realm.name=photoz only-there=1 path.id=7 tier=path",
		"/admin/7": "free=pushed jwt=alice kc.client.network.host=192.0.2.1 kc.client.network.ip_address=192.0.2.1 kc.realm.name=photoz tier=app",
	} {
		e.Enforce(t.Context(), request("GET "+path+" alice"))
		q.Pushed = map[string][]string{}
		for _, name := range []string{"free", "tier", "absent", "only-there", "path.id", addressAttribute, agentAttribute, "kc.time.date_time"} {
			q.Pushed[name] = []string{"pushed"}
		}
		var seen []string
		for _, name := range q.AttributeNames() {
			seen = append(seen, name+"="+q.Attribute(name)[0])
		}
		if got := strings.Join(seen, " "); got != wanted {
			t.Errorf("at %s policies see\n%s, want\n%s", path, got, wanted)
		}
	}
}

func TestClaimSource(t *testing.T) {
	var calls atomic.Int32
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		switch r.FormValue("album") {
		case "error":
			w.WriteHeader(http.StatusInternalServerError)
		case "moved":
			http.Redirect(w, r, "/", http.StatusFound)
		case "large":
			fmt.Fprintf(w, `{"a":"%s"}`, strings.Repeat("x", defaultSourceBytes))
		case "page":
			fmt.Fprint(w, "<html>")
		case "slow":
			<-r.Context().Done()
		default:
			seen := []string{r.Method, r.FormValue("key"), r.FormValue("album"), r.Header.Get("Authorization")}
			_ = json.NewEncoder(w).Encode(map[string][]string{"seen": seen, "tier": {"source"}, realmAttribute: {"other"}})
		}
	}))
	defer service.Close()
	source := ClaimSource{
		URL: service.URL + "?key=secret", Timeout: time.Minute,
		Headers:    map[string][]string{"Authorization": {"Bearer {keycloak.access_token}"}},
		Parameters: map[string][]string{"album": {"{path.id}"}},
	}
	with := func(change func(*ClaimSource)) (*Enforcer, *Question) {
		s := source
		change(&s)
		return claimsFor(t, Claims{Values: map[string][]string{"tier": {"app"}}}, Claims{Sources: []ClaimSource{s}})
	}

	e, q := with(func(*ClaimSource) {})
	e.Enforce(t.Context(), request("GET /album/a&b=c alice"))
	if got := fmt.Sprint(q.Claims); got != "map[seen:[GET secret a&b=c Bearer alice] tier:[app]]" || !q.Reserved("anything") {
		t.Errorf("the claims are %s", got)
	}
	for _, album := range []string{"error", "moved", "large", "page"} {
		want(t, e, map[string]int{"GET /album/" + album + " alice": 503})
	}

	e, _ = with(func(s *ClaimSource) { s.Timeout = time.Millisecond })
	if v := e.Enforce(t.Context(), request("GET /album/slow alice")); v.Status != 503 || strings.Contains(v.Reason, "secret") {
		t.Errorf("a slow source gives %d: %s", v.Status, v.Reason)
	}

	e, q = with(func(s *ClaimSource) {
		s.Method, s.CacheFor, s.Claims = "post", time.Hour, map[string][]string{"who": {"/seen/0", "/seen/3"}}
		s.Parameters = map[string][]string{"n": {"{path.id}"}}
	})
	var counts []int32
	for _, text := range []string{"GET /album/1 alice", "GET /album/1 alice", "GET /album/2 alice", "GET /album/1", "GET /album/1 bob"} {
		before := calls.Load()
		e.Enforce(t.Context(), request(text))
		counts = append(counts, calls.Load()-before)
	}
	if !slices.Equal(counts[1:], []int32{0, 1, 0, 1}) || !slices.Equal(q.Attribute("who"), []string{"POST", "Bearer bob"}) {
		t.Errorf("the source had %v calls, and gave %q", counts, q.Attribute("who"))
	}
}

func TestClaimsValidate(t *testing.T) {
	err := Claims{
		Values: map[string][]string{"a": {"{request.header}"}, "b": {"{path.id"}, "c": {"{request.body['x']}"}, "kc.realm.name": {"x"}},
		Sources: []ClaimSource{{
			URL: "http://x/{path.id}", Method: "PUT", Headers: map[string][]string{"a b": {"x"}}, Claims: map[string][]string{"path.id": {"y"}},
		}},
	}.Validate()
	for _, part := range []string{
		"{request.header} is no placeholder", "never closed", `pointer "x"`, `claim "kc.realm.name"`,
		"without placeholders", `not "PUT"`, `"a b" cannot`, `pointer "y"`, `claim "path.id"`,
	} {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error lacks %s: %v", part, err)
		}
	}
}

func FuzzTemplate(f *testing.F) {
	for _, seed := range []string{"a", "{request.body['/a/0']} and {request.header[x]}", "{", "{}}", "{request.body[\"/\"]}"} {
		f.Add(seed, `{"a":[1,{"":2}]}`)
	}
	// Whatever is read, the body stays whole, and text without placeholders stays itself.
	f.Fuzz(func(t *testing.T, text, body string) {
		parsed, err := parseTemplate(text)
		if err != nil || strings.Contains(text, "path") {
			return
		}
		r := request("POST / alice\nContent-Type: application/json\n\n" + body)
		values, err := parsed.expand(&claimInput{request: r, caller: Caller{Identity: newPeople(t)["alice"]}, body: &capturedBody{}})
		if !strings.Contains(text, "{") && (err != nil || !slices.Equal(values, []string{strings.TrimSpace(text)})) {
			t.Errorf("%q expands to %q, %v", text, values, err)
		}
		if rest, _ := io.ReadAll(r.HTTP.Body); string(rest) != body {
			t.Errorf("the body %q became %q", body, rest)
		}
	})
}
