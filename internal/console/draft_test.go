package console_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// draft starts a draft, with each old text replaced by the new one after it.
func (s *site) draft(oldNew ...string) object {
	s.t.Helper()
	d := answer[struct{ Text, Version string }](s, "draft", nil)
	return object{"text": strings.NewReplacer(oldNew...).Replace(d.Text), "version": d.Version}
}

func inline(policy string) []string {
	return []string{"policy: policy.yaml\n", "policy:\n  " + strings.ReplaceAll(strings.TrimSpace(policy), "\n", "\n  ") + "\n# The log.\nlog: {level: info}\n"}
}

// eachPlace runs a test with the policy in a file of its own, and inside the configuration.
func eachPlace(t *testing.T, test func(t *testing.T, s *site, file string)) {
	t.Run("file", func(t *testing.T) { test(t, newSite(t, sitePolicy), "policy.yaml") })
	t.Run("inline", func(t *testing.T) { test(t, newSite(t, "", inline(sitePolicy)...), "config.yaml") })
}

func TestReviewThenSave(t *testing.T) {
	eachPlace(t, func(t *testing.T, s *site, file string) {
		for range 2 {
			s.visit("alice", "user", "GET", "/album/1")
		}
		s.visit("bob", "guest", "GET", "/album/1")
		s.visit("carol", "admin", "DELETE", "/album/1")
		s.visit("", "", "GET", "/album/1")
		before, d := s.read(file), s.draft("[user]", "[guest]")

		s.want(http.StatusOK, "draft/review", d, `\n+  - {name: Users, type: role, roles: [guest]}\n`, `"conflict":false`,
			`"replayed":5,"skipped":0,"opened":1,"closed":2,"shifts":[{"app":"default","method":"GET","path":"/album/1","caller":"bob","before":"denied","after":"allowed","count":1`,
			`"caller":"alice","before":"allowed","after":"denied","count":2`)
		if s.read(file) != before || s.visit("bob", "guest", "GET", "/album/1").Code != http.StatusForbidden {
			t.Fatal("the review changed something")
		}

		s.want(http.StatusOK, "draft/save", d, "{}")
		if got := s.read(file); got != strings.Replace(before, "[user]", "[guest]", 1) {
			t.Errorf("the file is\n%s", got)
		}
		if got := s.visit("bob", "guest", "GET", "/album/1").Code; got != http.StatusOK {
			t.Errorf("after saving: status %d", got)
		}
		if log := s.read("log"); !strings.Contains(log, `msg="console: policy saved" user="admin token"`) {
			t.Errorf("the log is\n%s", log)
		}
	})
}

func TestProblemsAreShownInPlace(t *testing.T) {
	eachPlace(t, func(t *testing.T, s *site, file string) {
		before := s.read(file)
		for _, tt := range [][3]string{
			{"policies: [Admins]", "policies: [Admin]", `"line":11,"kind":"permission","name":"Delete","field":"policies"`},
			{"roles: [admin]", "rolez: [admin]", `"line":8,"kind":"policy","name":"Admins","field":"rolez"`},
			{"    roles: [admin]", "    roles: a: b", `"line":8`},
			{"name: Album", "name: Albums", `"place":"config.yaml:15"`},
		} {
			d := s.draft(tt[0], tt[1])
			s.want(http.StatusOK, "draft/check", d, tt[2])
			s.want(http.StatusOK, "draft/review", d, `"impact":null`)
			s.want(http.StatusBadRequest, "draft/save", d, "has errors")
		}
		if s.read(file) != before {
			t.Error("a draft with errors was saved")
		}
	})
}

func TestSaveNeverOverwritesAnotherChange(t *testing.T) {
	eachPlace(t, func(t *testing.T, s *site, file string) {
		mine, theirs := s.draft("[user]", "[guest]"), strings.Replace(s.read(file), "# Albums.", "# Theirs.", 1)
		s.write(file, theirs)
		s.want(http.StatusOK, "draft/review", mine, `"conflict":true`)
		s.want(http.StatusConflict, "draft/save", mine)
		if s.read(file) != theirs {
			t.Fatal("their change was lost")
		}

		var wg sync.WaitGroup
		var statuses [2]int
		for i, d := range []object{s.draft("[user]", "[a]"), s.draft("[user]", "[b]")} {
			wg.Go(func() { statuses[i] = s.call("draft/save", d).Code })
		}
		if wg.Wait(); statuses[0]+statuses[1] != http.StatusOK+http.StatusConflict {
			t.Errorf("two saves at once: %v", statuses)
		}
	})
}

func TestADraftCannotReadSecrets(t *testing.T) {
	eachPlace(t, func(_ *testing.T, s *site, _ string) {
		s.write("other.js", "a-SECRET(")
		for _, policy := range []string{
			`{name: X, type: role, roles: ["${CLIENT_SECRET}"]}`, `{name: X, type: "\x24{CLIENT_SECRET}"}`,
			`{name: X, type: js, file: other.js}`, `{name: X, type: js, file: config.yaml}`,
		} {
			s.want(http.StatusBadRequest, "draft/save", s.draft("policies:\n", "policies:\n  - "+policy+"\n"))
		}
	})
}

func TestSaveKeepsLineEndsAndTheByteOrderMark(t *testing.T) {
	windows := "\uFEFF" + strings.ReplaceAll(sitePolicy, "\n", "\r\n")
	s := newSite(t, windows)
	s.want(http.StatusOK, "draft/save", s.draft("[user]", "[guest]"))
	if got := s.read("policy.yaml"); got != strings.Replace(windows, "[user]", "[guest]", 1) {
		t.Errorf("got %q", got)
	}
}

func TestWhatCannotBeSavedCanStillBeTried(t *testing.T) {
	const export = `{"resources": [{"name": "Album", "scopes": [{"name": "view"}, {"name": "delete"}]}], "policies": [
		{"name": "Users", "type": "role", "config": {"roles": "[{\"id\": \"user\"}]"}},
		{"name": "All", "type": "resource", "config": {"resources": "[\"Album\"]", "applyPolicies": "[\"Users\"]"}}]}`
	readOnly := newSite(t, sitePolicy)
	readOnly.must(os.Chmod(filepath.Join(readOnly.dir, "policy.yaml"), 0o400))
	for why, s := range map[string]*site{
		"policy.yaml is read-only": readOnly,
		"The console is read-only": newSite(t, sitePolicy, "  console:\n", "  console:\n    read-only: true\n"),
		"is a Keycloak export":     newSite(t, export),
	} {
		before := s.read("policy.yaml")
		s.visit("alice", "user", "GET", "/album/1")
		s.want(http.StatusOK, "draft", nil, why)
		s.want(http.StatusOK, "draft/review", s.draft("user", "guest"), why, `"closed":1`)
		s.want(http.StatusForbidden, "draft/save", s.draft("user", "guest"), why, "download")
		if s.read("policy.yaml") != before {
			t.Errorf("%s, and yet it was written", why)
		}
	}
}

func TestImpactCoversEveryAppOfThePolicy(t *testing.T) {
	s := newSite(t, sitePolicy, "policy:", "apps: [{hosts: [a.example]}, {hosts: [b.example]}]\npolicy:")
	s.visit("alice", "user", "GET", "http://b.example/album/1")
	s.want(http.StatusOK, "draft/review?app=a.example", s.draft("[user]", "[guest]"), `"closed":1`, `"app":"b.example"`)
	s.want(http.StatusOK, "evaluate?app=a.example", object{"url": "http://b.example/"}, `"app":"b.example"`)
	s.want(http.StatusBadRequest, "evaluate", object{"url": "http://c.example/"}, "no app claims")
}
