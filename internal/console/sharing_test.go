package console_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
)

// uma calls the built-in UMA server, and returns one member of its answer.
func (s *site) uma(path, token, body, member string) string {
	s.t.Helper()
	r, w := httptest.NewRequest(http.MethodPost, "/.pep/realms/photoz"+path, strings.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if token != "" {
		r.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
	}
	s.server.ServeHTTP(w, r)
	var members object
	if err := json.Unmarshal(w.Body.Bytes(), &members); err != nil || members[member] == nil {
		s.t.Fatalf("%s: %d %s", path, w.Code, w.Body)
	}
	return fmt.Sprint(members[member])
}

func TestSharing(t *testing.T) {
	s := newSite(t, "strategy: affirmative\n"+sitePolicy)
	s.want(http.StatusNotFound, "sharing", nil)
	s.reconfigure("paths:", "uma: {}\npaths:", "  console:\n", "  console:\n    read-only: true\n")
	s.visit("alice", "user", "GET", "/album/1")
	s.visit("bob", "user", "GET", "/album/1")
	protection := s.uma("/protocol/openid-connect/token", "", "grant_type=client_credentials&client_id=photoz&client_secret="+clientSecret, "access_token")
	album := s.uma("/authz/protection/resource_set", protection, fmt.Sprintf(
		`{"name": "Holiday", "type": "album", "uris": ["/album/9"], "owner": %q, "ownerManagedAccess": true, "scopes": ["view", "delete"]}`, idp.Subject("alice")), "_id")
	grant := s.uma("/authz/protection/permission/ticket", s.token("alice", "user"), fmt.Sprintf(
		`{"resource": %q, "requester": %q, "scopeName": "delete", "granted": true}`, album, idp.Subject("bob")), "id")
	share := s.uma("/authz/protection/uma-policy/"+album, s.token("alice", "user"), `{"name": "Cleaners", "roles": ["cleaner"], "scopes": ["delete"]}`, "id")
	mayDelete := func() string {
		return fmt.Sprint(s.visit("bob", "user", "DELETE", "/album/9").Code, s.visit("dave", "cleaner", "DELETE", "/album/9").Code)
	}

	s.want(http.StatusOK, "sharing?q=holi", nil, `"total":1`, `"owner":"alice"`)
	s.want(http.StatusOK, "sharing?q=work", nil, `"resources":[]`)
	s.want(http.StatusOK, "grants?resource="+album, nil, `"who":"bob","scopes":["delete"]`, `"who":"Cleaners: role cleaner"`)
	s.want(http.StatusForbidden, "revoke", object{"resource": album, "grant": grant})
	if got := mayDelete(); got != "200 200" {
		t.Fatalf("while shared: %s", got)
	}
	// A draft is tried with the sharing that there is.
	s.want(http.StatusOK, "draft/review", s.draft("[admin]", "[root]"), `"replayed":4`, `"shifts":[]`)

	s.reconfigure("read-only: true", "read-only: false")
	for _, id := range []string{grant, share} {
		s.want(http.StatusOK, "revoke", object{"resource": album, "grant": id})
		s.want(http.StatusNotFound, "revoke", object{"resource": album, "grant": id})
	}
	if got, log := mayDelete(), s.read("log"); got != "401 401" || !strings.Contains(log, "grantee=bob") {
		t.Errorf("after revoking: %s, and the log is\n%s", got, log)
	}
}
