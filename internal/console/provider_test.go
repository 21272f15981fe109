package console_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
)

func siteWithSignIn(t *testing.T, role string) *site {
	t.Helper()
	return newSite(t, sitePolicy, "token: "+adminToken, "role: "+role+"\n    url: http://127.0.0.1:9090")
}

// atProvider signs in there, and returns the proof that the page would send.
func (s *site) atProvider(user string) object {
	s.t.Helper()
	pending := answer[struct{ URL, State, Verifier string }](s, "sign-in/start", object{})
	r, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, pending.URL, strings.NewReader(url.Values{"user": {user}}.Encode()))
	s.must(err)
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := http.DefaultTransport.RoundTrip(r)
	s.must(err)
	defer response.Body.Close()
	back, err := response.Location()
	s.must(err)
	if back.Path != "/console/" || back.Query().Get("state") != pending.State {
		s.t.Fatalf("sent back to %s", back)
	}
	return object{"code": back.Query().Get("code"), "verifier": pending.Verifier}
}

func (s *site) signIn(user string) {
	s.t.Helper()
	s.key = answer[struct{ Key string }](s, "sign-in", s.atProvider(user)).Key
}

func TestSignInNeedsTheRoleAndTheVerifier(t *testing.T) {
	s := siteWithSignIn(t, "admin")
	s.want(http.StatusUnauthorized, "sign-in", s.atProvider("alice"), "alice does not have the role")
	stolen := s.atProvider("carol")
	stolen["verifier"] = s.atProvider("alice")["verifier"]
	s.want(http.StatusUnauthorized, "sign-in", stolen, "invalid_grant")

	s.signIn("carol")
	s.want(http.StatusOK, "draft/save", s.draft("[user]", "[guest]"))
	if log := s.read("log"); !strings.Contains(log, `policy saved" user=carol`) || !strings.Contains(log, idp.Subject("carol")) {
		t.Errorf("the log is\n%s", log)
	}
}

func TestARealmRoleDoesNotPassForAClientRole(t *testing.T) {
	s := siteWithSignIn(t, "photoz/admin")
	s.provider.SetUser(idp.User{Name: "alice", Roles: []string{"photoz/admin", "admin"}})
	s.provider.SetUser(idp.User{Name: "bob", ClientRoles: map[string][]string{"photoz": {"admin"}}})
	s.want(http.StatusUnauthorized, "sign-in", s.atProvider("alice"))
	s.want(http.StatusOK, "sign-in", s.atProvider("bob"))
}

func TestASessionOutlivesAnOutageButNotItsRole(t *testing.T) {
	s := siteWithSignIn(t, "admin")
	s.signIn("carol")
	s.provider.SetDown(true)
	s.want(http.StatusServiceUnavailable, "session", nil)
	s.provider.SetDown(false)
	s.want(http.StatusOK, "session", nil, "carol")
	s.provider.SetUser(idp.User{Name: "carol", Roles: []string{"user"}})
	s.want(http.StatusUnauthorized, "session", nil)
}

func TestASessionEndsWithTheProviders(t *testing.T) {
	s := siteWithSignIn(t, "admin")
	s.signIn("carol")
	s.must(s.provider.SignOut(t.Context(), "carol"))
	s.want(http.StatusUnauthorized, "session", nil)
}
