package console

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/console/yamledit"
)

const itemPolicy = `scopes: [audit]
resources:
  - {name: Album, scopes: [view, delete]}
  - name: Photo
    scopes: view   # just one
policies:
  - {name: Users, type: role, roles: [Users]}
  - {name: view, type: client-scope, scopes: [view]}
  - {name: Both, type: aggregate, policies: [Users, view]}
permissions:
  # Looking.
  - {name: Look, resources: [Album, Photo], scopes: [view], policies: Users}
`

func applied(text string, c change) (string, error) {
	doc, err := yamledit.Parse(text)
	if err != nil {
		return "", err
	}
	if _, err := c.apply(doc.Root); err != nil {
		return "", err
	}
	return doc.Text()
}

func setting(k kind, name, fields string) change {
	return change{Kind: k, Name: name, Fields: json.RawMessage(fields)}
}

func TestChange(t *testing.T) {
	tests := []struct {
		name     string
		change   change
		replaced []string
	}{
		{
			"renaming a policy reaches its uses, and no role of that name", setting(policyKind, "Users", `{"name": "People"}`),
			[]string{"name: Users", "name: People", "[Users, view]", "[People, view]", "policies: Users", "policies: People"},
		},
		{
			"renaming a scope reaches no policy, and no OAuth scope", setting(scopeKind, "view", `{"name": "see"}`),
			[]string{"[view, delete]", "[see, delete]", "view   # just one", "see # just one", "[view], policies", "[see], policies"},
		},
		{
			"renaming a resource", setting(resourceKind, "Photo", `{"name": "7"}`),
			[]string{"name: Photo", `name: "7"`, "Album, Photo", `Album, "7"`},
		},
		{
			"a listed scope gains a field", setting(scopeKind, "audit", `{"display-name": "Audit"}`),
			[]string{"[audit]", "[{name: audit, display-name: Audit}]"},
		},
		{
			"a new item follows the style of the last", setting(resourceKind, "", `{"name": "Tag", "uris": ["/tag"], "type": null}`),
			[]string{"policies:\n", "  - name: Tag\n    uris: [/tag]\npolicies:\n"},
		},
		{
			"null removes a key", setting(permissionKind, "Look", `{"scopes": null}`),
			[]string{"scopes: [view], policies", "policies"},
		},
		{
			"deleting a policy does not take it out of what uses it", change{Kind: policyKind, Name: "Users", Delete: true},
			[]string{"  - {name: Users, type: role, roles: [Users]}\n", ""},
		},
		{
			"deleting a scope takes it off resources, and not out of permissions", change{Kind: scopeKind, Name: "view", Delete: true},
			[]string{"[view, delete]", "[delete]", "    scopes: view   # just one\n", ""},
		},
		{
			"deleting the last item leaves no empty list", change{Kind: permissionKind, Name: "Look", Delete: true},
			[]string{"permissions:\n  # Looking.\n  - {name: Look, resources: [Album, Photo], scopes: [view], policies: Users}\n", ""},
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got, err := applied(itemPolicy, tt.change)
			if want := strings.NewReplacer(tt.replaced...).Replace(itemPolicy); got != want {
				t.Errorf("got %v\n%s\nwant\n%s", err, got, want)
			}
		})
	}
}

func TestChangeOfAnEmptyPolicy(t *testing.T) {
	const want = "# New.\npolicies:\n  - name: A\n    type: owner\n"
	got, err := applied("# New.\n", setting(policyKind, "", `{"name": "A", "type": "owner"}`))
	if got != want {
		t.Fatalf("got %q, %v", got, err)
	}
	got, err = applied(got, change{Kind: policyKind, Name: "A", Delete: true})
	if got != "# New.\n{}\n" {
		t.Fatalf("after deleting: got %q, %v", got, err)
	}
	if got, err = applied(got, setting(policyKind, "", `{"name": "A", "type": "owner"}`)); got != want {
		t.Errorf("after adding again: got %q, %v", got, err)
	}
}

func TestChangeRefuses(t *testing.T) {
	tests := []struct {
		text   string
		change change
		want   string
	}{
		{itemPolicy, setting(policyKind, "Users", `{"name": "Both"}`), "already a policy"},
		{itemPolicy, setting(resourceKind, "", `{"name": "Album"}`), "already a resource"},
		{itemPolicy, setting(resourceKind, "", `{"type": "x"}`), "a name"},
		{itemPolicy, setting(resourceKind, "Gone", `{}`), "has no resource"},
		{itemPolicy, setting("path", "", `{}`), "no items of the kind"},
		{itemPolicy, setting(resourceKind, "Album", `[]`), "JSON object"},
		{"resources: [{name: A, owner: x}, {name: A, owner: y}]", setting(resourceKind, "A", `{}`), "several"},
		{"policies:\n- {name: A, roles: &r [x]}\n- {name: B, roles: *r}\n", setting(policyKind, "A", `{"roles": ["y"]}`), "alias"},
		{"policies:\n- &a {name: A, logic: negative}\n- {<<: *a, name: B}\n", setting(policyKind, "B", `{"logic": null}`), "alias"},
	}
	for _, tt := range tests {
		if got, err := applied(tt.text, tt.change); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s %s: got %q, %v; want an error with %q", tt.change.Name, tt.change.Fields, got, err, tt.want)
		}
	}
}
