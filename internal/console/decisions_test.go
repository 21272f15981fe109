package console_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func (s *site) listed(query string) string {
	s.t.Helper()
	var paths []string
	for _, d := range answer[struct{ Decisions []struct{ Path string } }](s, "decisions?"+query, nil).Decisions {
		paths = append(paths, d.Path)
	}
	return strings.Join(paths, " ")
}

func TestDecisionsAreBoundedAndSearchable(t *testing.T) {
	s := newSite(t, sitePolicy, "  console:\n", "  console:\n    history: 3\n")
	s.visit("", "", "GET", "/forgotten")
	s.visit("alice", "user", "GET", "/album/1?key=a-SECRET", "Cookie", "a=b-SECRET")
	id := s.visit("bob", "user", "DELETE", "/album/2").Header().Get("X-Request-Id")
	s.visit("", "", "GET", "/album/3")
	for query, want := range map[string]string{
		"": "/album/3 /album/2 /album/1", "q=" + id: "/album/2", "q=ALICE+get": "/album/1", "outcome=unauthenticated": "/album/3", "q=nothing": "",
	} {
		if got := s.listed(query); got != want {
			t.Errorf("%q: got %q, want %q", query, got, want)
		}
	}
	s.want(http.StatusNotFound, "decision?number=1", nil)
	s.want(http.StatusOK, "decision?number=2", nil, `"outcome":"allowed"`, `"name":"Users"`)
	s.want(http.StatusOK, "decision?number=3", nil, id, `"status":403`, `"name":"Admins"`, `"deciding":true`)
	s.want(http.StatusOK, "status", nil, "1 allowed, 1\u00a0denied, 1\u00a0unauthenticated")
}

func TestAnExplanationSaysWhenThePolicyHasChanged(t *testing.T) {
	s := newSite(t, sitePolicy)
	s.visit("bob", "user", "DELETE", "/album/2")
	s.write("policy.yaml", strings.Replace(sitePolicy, "[admin]", "[user]", 1))
	s.reconfigure()
	s.want(http.StatusOK, "decision?number=1", nil, `"outcome":"denied"`, "Judged again now, this request is allowed")
}

func TestReplayingHasNoSideEffects(t *testing.T) {
	var calls atomic.Int32
	source := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		calls.Add(1)
		fmt.Fprint(w, `{"tier": "gold"}`)
	}))
	defer source.Close()
	policy := strings.Replace(sitePolicy, "type: role, roles: [user]", "type: attribute, left: {context: tier}, right: gold", 1)
	s := newSite(t, policy, "paths:", "claim-sources: [{url: "+source.URL+"}]\numa: {}\npublic-url: http://photos.example\npaths:")
	if got := s.visit("alice", "user", "GET", "/album/1").Code; got != http.StatusOK {
		t.Fatalf("status %d", got)
	}
	decided := func() string {
		metrics := s.serve(httptest.NewRequest(http.MethodGet, "/metrics", nil)).Body.String()
		return metrics[strings.Index(metrics, "pep_decision_cache"):strings.Index(metrics, "pep_reloads")]
	}
	before := decided()

	s.want(http.StatusOK, "decision?number=1", nil, `"effect":"permit"`, `"tier":["gold"]`)
	s.want(http.StatusOK, "draft/review", s.draft("gold", "silver"), `"closed":1`)
	if calls.Load() != 1 || decided() != before || s.listed("") != "/album/1" {
		t.Errorf("%d calls of the claim source; decisions %s; metrics\n%s", calls.Load(), s.listed(""), decided())
	}
	if got := s.visit("carol", "user", "GET", "/album/1").Code; got != http.StatusOK {
		t.Errorf("the draft came into force: status %d", got)
	}
}
