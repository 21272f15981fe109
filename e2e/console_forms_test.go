//go:build e2e

package e2e

import (
	"strings"
	"testing"
)

// Each kind of field must write what the configuration reads, and read back what it wrote.
func TestConsoleForms(t *testing.T) {
	t.Parallel()
	s := startConsoleSite(t, consolePolicy, "")
	tab := s.open(t)
	tab.goTo("Edit")
	items := []struct {
		list, kind string
		fields     []string
		written    string
	}{
		{"Resources", "resource", []string{"uris", "/tag/{id}", "scopes", "tag:view"}, `uris: ['/tag/{id}'], scopes: [tag:view]`},
		{"Scopes", "scope", []string{"display-name", "Look: closely"}, `display-name: 'Look: closely'`},
		{"Policies", "policy", []string{"type", "user", "subjects", "007", "logic", "negative"}, `type: user, subjects: ["007"], logic: negative`},
		{"Policies", "policy", []string{"type", "group", "groups", "/staff"}, `type: group, groups: [{path: /staff, extend-children: true}]`},
		{"Policies", "policy", []string{"type", "client-scope", "scopes", "email"}, `scopes: [{name: email, required: true}]`},
		{"Policies", "policy", []string{"type", "regex", "claim", "email", "pattern", `.*@example\.com`}, `claim: email, pattern: .*@example\.com`},
		{"Policies", "policy", []string{"type", "time", "hour", "9-17", "year", "2030"}, `hour: 9-17, year: "2030"`},
		{"Policies", "policy", []string{"type", "attribute", "left][placeholder", "org", "operator", "in", "right][aria-label=value", "acme"}, `left: {claim: org}, operator: in, right: [acme]`},
		{"Policies", "policy", []string{"type", "js", "code", "// `${x}`\n$evaluation.grant();\n"}, "    code: |\n      // `${x}`\n      $evaluation.grant();\n"},
	}
	for i, item := range items {
		name := "Item " + string(rune('A'+i))
		tab.click("button", item.list)
		tab.click("a", "New "+item.kind)
		tab.fill("[name=name]", name)
		for f := 0; f < len(item.fields); f += 2 {
			tab.fill("[name="+item.fields[f]+"]", item.fields[f+1])
		}
		tab.until("[...document.querySelectorAll('.values [type=checkbox]')].every(box => box.checked = true)")
		tab.click("button", "Add to the draft")
		tab.click(".list a", name)
		for f := 0; f < len(item.fields); f += 2 {
			tab.until("document.querySelector(%s)?.value === %s", "[name="+item.fields[f]+"]", item.fields[f+1])
		}
	}
	tab.click(".list a", "Admins")
	tab.sees("h2", "Admins")
	tab.click("form button", "Delete")
	tab.click("dialog button", "Delete")
	tab.click(".problems a", "Delete albums")
	tab.sees(".fields [role=alert]", "Admins")
	tab.fill("[name=policies]", "Item C")
	tab.click("button", "Apply to the draft")
	tab.sees("[role=status]", "“Delete albums” is in the draft")
	tab.click("button", "Review changes")
	tab.click("button", "Save policy.yaml")
	tab.sees("[role=status]", "saved, and in force")

	policy := s.policy(t)
	for _, item := range items {
		if !strings.Contains(policy, item.written) {
			t.Errorf("no %s in\n%s", item.written, policy)
		}
	}
	if strings.Contains(policy, "Admins") {
		t.Errorf("the deleted policy is still there:\n%s", policy)
	}
}
