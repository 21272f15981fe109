//go:build e2e

package e2e

import (
	"net/http"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

func TestConsoleWhereKeycloakOwnsThePolicies(t *testing.T) {
	t.Parallel()
	r := kcNewRealm(t, parts.SharedKeycloak(t), kcAllRoles, mirrorSettings(map[string]string{
		"plain":   `"type": "role", "config": {"roles": "[{\"id\": \"admin\"}]"}`,
		"fetched": `"type": "role", "config": {"fetchRoles": "true", "roles": "[{\"id\": \"admin\"}]"}`,
	}))
	const admin = "admin:\n  listen: {{admin}}\n  console: {token: " + consoleToken + "}\n"
	p := r.start(t, kcProxy{mode: "mirror", keycloak: "mirror: {sample: 0}", more: admin})
	parts.Get(p.URL+"/plain", r.alice).Want(t, http.StatusForbidden)
	parts.Get(p.URL+"/fetched", r.carol).Want(t, http.StatusOK)
	calls := func() float64 { return p.Metric("pep_keycloak_calls_total", `kind="decision"`) }
	before := calls()

	tab := consoleSite{Proxy: p}.open(t)
	tab.sees(".tile", "Mirrored", "1 of 2")
	tab.sees(".node", "fetchedKeycloak")
	tab.goTo("Decisions")
	tab.click("tbody a", "/fetched")
	tab.sees(".verdict", "Allowed")
	tab.click("tbody a", "/plain")
	tab.sees(".vote.deciding", "Only plain")
	tab.goTo("Edit")
	tab.sees("[role=status]", "Keycloak owns these policies")
	tab.click("button", "Policies")
	tab.click(".list a", "Only plain")
	tab.fill("[name=roles]", "user")
	tab.click("button", "Apply to the draft")
	tab.click("button", "Review changes")
	tab.sees("[aria-label=Impact]", "1 newly allowed", "1 more could not be judged")
	tab.sees("button.primary", "Download the draft")
	tab.seesNo("button", "Save")
	if calls() != before {
		t.Error("looking at decisions asked Keycloak")
	}

	// Sessions and decisions outlast a reload.
	p.Reload(r.config(kcProxy{more: admin}))
	p.WaitLog("configuration reloaded")
	tab.goTo("Overview")
	tab.sees(".tile", "By Keycloak")
	tab.goTo("Decisions")
	tab.click("tbody a", "/plain")
	tab.sees("[aria-label=Verdict]", "does not tell its votes")
	tab.goTo("Evaluate")
	tab.fill("[name=url]", "/plain")
	tab.click("button", "Paste a token")
	tab.fill("[name=token]", r.carol)
	tab.click("button.primary", "Evaluate")
	tab.sees(".verdict", "Allowed")
}
