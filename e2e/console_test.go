//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

const (
	consoleToken  = "console-token-for-the-tests"
	consoleMarkup = `<img src=x onerror=alert(1)>`
	consolePolicy = `# Photoz.
resources:
  - {name: Album, type: album, uris: [/album/*], scopes: [album:view, album:delete]}
  - {name: "` + consoleMarkup + `", uris: [/odd]}

policies:
  # Everybody with an account.
  - name: Any User
    type: role
    roles: [user]   # a realm role
  - {name: Admins, type: role, roles: [admin]}

permissions:
  - {name: View albums, resource-type: album, scopes: [album:view], policies: [Any User]}
  - {name: Delete albums, resource-type: album, scopes: [album:delete], policies: [Admins]}
`
)

// consoleSite is a proxy with a console, in front of an app.
type consoleSite struct {
	*parts.Proxy
	realm *parts.Realm
}

func startConsoleSite(t *testing.T, policy, more string) consoleSite {
	t.Helper()
	s := consoleSite{parts.NewProxy(t), parts.NewRealm(t, parts.BasicRealm)}
	s.WriteFile("policy.yaml", policy)
	s.Start(fmt.Sprintf(`
upstream: %s
public-url: {{url}}
admin:
  listen: {{admin}}
  console: {token: %s, role: admin, url: "http://{{admin}}"}
oidc: {issuer: %s, client-id: %s, client-secret: %s}
resource-routes: true
paths:
  - path: /album/{id}
    resource: Album
    methods: {GET: album:view, DELETE: album:delete}
policy: policy.yaml
%s`, parts.StartUpstream(t).URL, consoleToken, s.realm.Issuer, parts.Client, parts.Secret, more))
	s.WaitReady()
	return s
}

func (s consoleSite) open(t *testing.T) *consoleTab {
	t.Helper()
	tab := openConsole(t, s.AdminURL+"/console/#token="+consoleToken)
	tab.sees("h1", "Overview")
	tab.until("!location.href.includes(%s) && document.cookie === ''", consoleToken)
	return tab
}

func (s consoleSite) policy(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(s.Dir, "policy.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestConsoleShowsAndExplains(t *testing.T) {
	t.Parallel()
	s := startConsoleSite(t, consolePolicy, "")
	alice := s.realm.Token(t, "alice")
	tab := s.open(t)

	// The overview, by keyboard alone. A name is text.
	tab.sees(".node", "/album/{id}", "View albums", "Admins", consoleMarkup)
	tab.sees(".tile", "Provider")
	tab.sees(".warnings", "warning")
	tab.until("document.querySelectorAll('main img').length === 0 && document.querySelectorAll('.map path').length >= 6")
	tab.press("/")
	tab.press("\badmins") // a simulated key is typed even when the page takes it
	tab.seesNo(".node", "Any User")
	tab.tabTo("/album/{id}")
	tab.press("\r")
	tab.sees("[aria-label=Details]", "Who can reach it", "role user", "role admin")
	tab.fitsAPhone()
	tab.tabTo("Try a request")
	tab.press("\r")

	tab.sees("h1", "Evaluate")
	tab.fill("[name=method]", "DELETE")
	tab.fill("[name=roles]", "user, admin")
	tab.click("button.primary", "Evaluate")
	tab.sees(".verdict", "Allowed")
	tab.click("button", "Paste a token")
	tab.fill("[name=token]", "Bearer "+alice)
	tab.click("button.primary", "Evaluate")
	tab.sees(".verdict", "Denied")
	tab.sees(".vote.deciding", "Delete albums", "Admins")
	tab.fitsAPhone()

	// Decisions arrive by themselves, and are found by the id that the caller was given.
	tab.goTo("Decisions")
	tab.sees(".empty", "No decisions yet")
	parts.Get(s.URL+"/album/1?key=query-secret", alice).Want(t, http.StatusOK)
	var problem struct {
		ID string `json:"request_id"`
	}
	parts.Request{Method: http.MethodDelete, URL: s.URL + "/album/2", Token: alice}.Want(t, http.StatusForbidden).Decode(t, &problem)
	tab.sees("tbody tr", "/album/1", "/album/2")
	tab.seesNo("body", "query-secret")
	tab.fill("[type=search]", problem.ID)
	tab.seesNo("tbody tr", "/album/1")
	tab.click("tbody a", "/album/2")
	tab.sees(".vote.deciding", "Admins")
	tab.sees("[aria-label=Verdict]", problem.ID, "alice")
	tab.fitsAPhone()
	tab.click("a", "Vary it")
	tab.fill("[name=roles]", "admin")
	tab.click("button.primary", "Evaluate")
	tab.sees(".verdict", "Allowed")

	tab.click("button", "Sign out")
	tab.fill("[name=token]", "a-wrong-guess")
	tab.click("form button", "Sign in")
	tab.sees("[role=alert]", "not the admin token")
}

func TestConsoleEditsAsASignedInAdministrator(t *testing.T) {
	t.Parallel()
	s := startConsoleSite(t, consolePolicy, "")
	deletion := parts.Request{Method: http.MethodDelete, URL: s.URL + "/album/7", Token: s.realm.Token(t, "bob")}
	deletion.Want(t, http.StatusForbidden)

	tab := openConsole(t, s.AdminURL+"/console/#/edit")
	signIn := func(user string) {
		tab.click("button", "Sign in with your account")
		tab.fill("#username", user)
		tab.fill("#password", user)
		tab.click("#kc-login", "")
	}
	signIn("alice")
	tab.sees("[role=alert]", "does not have the role")
	s.realm.Admin(t, http.MethodPost, "/users/"+s.realm.UserID(t, "alice")+"/logout", nil)
	tab.until("(location.href = %s, true)", s.AdminURL+"/console/#/edit")
	signIn("carol")
	tab.sees("h1", "Edit")

	tab.click("button", "Policies")
	tab.click("a", "New policy")
	tab.fill("[name=name]", "Office")
	tab.fill("[name=type]", "network")
	tab.fill("[name=ranges]", "not a range")
	tab.click("button", "Add to the draft")
	tab.sees(".fields [role=alert]", "not a range")
	tab.fill("[name=type]", "role")
	tab.fill("[name=name]", "Finance")
	tab.fill("[name=roles]", "finance")
	tab.fitsAPhone()
	tab.click("button", "Add to the draft")
	tab.sees(".list a", "Finance")

	tab.click("button", "Permissions")
	tab.click(".list a", "Delete albums")
	tab.click("button", "Add policy")
	tab.fill("[name=policies]", "Finance")
	tab.fill("[name=strategy]", "affirmative")
	tab.click("button", "Apply to the draft")
	tab.sees("[role=status]", "“Delete albums” is in the draft")

	// The draft outlasts a reload, and nothing is in force before it is saved.
	tab.until("(location.reload(), window.stale = true)")
	tab.until("!window.stale")
	tab.click("button", "Review changes")
	tab.sees("[aria-label=Impact]", "1 newly allowed", "/album/7", "bob")
	tab.sees(".diff .good", "Finance")
	tab.fitsAPhone()
	deletion.Want(t, http.StatusForbidden)
	tab.click("button", "Save policy.yaml")
	tab.sees("[role=status]", "saved, and in force")
	deletion.Want(t, http.StatusOK)
	want := strings.NewReplacer(
		"roles: [admin]}\n", "roles: [admin]}\n  - {name: Finance, type: role, roles: [finance]}\n",
		"policies: [Admins]}", "policies: [Admins, Finance], strategy: affirmative}").Replace(consolePolicy)
	if got := s.policy(t); got != want {
		t.Errorf("the file is\n%s\nwant\n%s", got, want)
	}
	s.WaitLog("console: policy saved")
	if _, line, _ := strings.Cut(s.Log(), "console: policy saved"); !strings.Contains(strings.Split(line, "\n")[0], "carol") {
		t.Errorf("the log does not say who saved: %s", line)
	}

	// An error in the YAML is marked at its line, and someone else's change is never overwritten.
	tab.click("button", "YAML")
	tab.fill("textarea", strings.Replace(want, "roles: [user]", "rolez: [user]", 1))
	tab.sees(".problems", "Line 10", "rolez")
	tab.sees(".gutter .faulty", "10")
	tab.fill("textarea", want+"# Mine.\n")
	tab.seesNo(".problems", "rolez")
	tab.click("button", "Review changes")
	tab.sees("button", "Save policy.yaml")
	s.WriteFile("policy.yaml", want+"# Theirs.\n")
	tab.click("button", "Save policy.yaml")
	tab.sees("[role=alert]", "Someone else has changed")
	if got := s.policy(t); got != want+"# Theirs.\n" {
		t.Errorf("the other change was lost:\n%s", got)
	}
}

func TestConsoleRevokesAGrant(t *testing.T) {
	t.Parallel()
	s := startConsoleSite(t, consolePolicy, "uma: {realm: photoz}\n")
	realm, asJSON := s.URL+"/.pep/realms/photoz", http.Header{"Content-Type": {"application/json"}}
	var protection parts.Tokens
	parts.PostForm(realm+"/protocol/openid-connect/token", url.Values{
		"grant_type": {"client_credentials"}, "client_id": {parts.Client}, "client_secret": {parts.Secret},
	}).Want(t, http.StatusOK).Decode(t, &protection)
	alice, bob := s.realm.Token(t, "alice"), s.realm.Token(t, "bob")
	deletion := parts.Request{Method: http.MethodDelete, URL: s.URL + "/album/9", Token: bob}
	parts.Get(s.URL+"/album/9", alice).Want(t, http.StatusOK)
	parts.Get(s.URL+"/album/9", bob).Want(t, http.StatusOK)

	var resource struct {
		ID string `json:"_id"`
	}
	parts.Request{Method: http.MethodPost, URL: realm + "/authz/protection/resource_set", Token: protection.Access, Header: asJSON, Body: fmt.Sprintf(
		`{"name": "Holiday", "type": "album", "uris": ["/album/9"], "owner": %q, "ownerManagedAccess": true, "scopes": ["album:view", "album:delete"]}`,
		s.realm.UserID(t, "alice"))}.Want(t, http.StatusCreated).Decode(t, &resource)
	granted := parts.Request{Method: http.MethodPost, URL: realm + "/authz/protection/permission/ticket", Token: alice, Header: asJSON, Body: fmt.Sprintf(
		`{"resource": %q, "requester": %q, "scopeName": "album:delete", "granted": true}`, resource.ID, s.realm.UserID(t, "bob"))}.Do(t)
	if granted.Status >= http.StatusMultipleChoices {
		t.Fatalf("sharing: %d %s", granted.Status, granted.Body)
	}
	deletion.Want(t, http.StatusOK)

	tab := s.open(t)
	tab.goTo("Sharing")
	tab.click("tbody a", "Holiday")
	tab.sees("[aria-label=Grants] tbody", "album:delete", "Granted")
	tab.fitsAPhone()
	tab.click("td button", "Revoke")
	tab.click("dialog button", "Revoke")
	tab.sees("[aria-label=Grants]", "not shared with anyone")
	deletion.Want(t, http.StatusUnauthorized)
	s.WaitLog("console: grant revoked")
}

func TestConsoleWithTenThousandResources(t *testing.T) {
	t.Parallel()
	var many strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&many, "  - {name: Report %d, type: album, uris: [/report/%d], scopes: [album:view]}\n", i, i)
	}
	s := startConsoleSite(t, strings.Replace(consolePolicy, "resources:\n", "resources:\n"+many.String(), 1), "")
	tab := s.open(t)
	// What keeps it quick is that the page stays small.
	const small = "document.querySelectorAll('*').length < 1000"
	tab.sees(".map h2", "10,002")
	tab.until(small)
	tab.fill("[type=search]", "report 9876")
	tab.click(".node", "Report 9876")
	tab.click("[aria-label=Details] a", "Edit")
	tab.fill("[name=uris]", "/reports/9876")
	tab.until(small)
	tab.click("button", "Apply to the draft")
	tab.click("button", "Review changes")
	tab.sees("[aria-label=Diff] header", "+1−1")
}
