package console_test

import (
	"strings"
	"testing"
)

func TestOverviewLinksEachColumnToTheNext(t *testing.T) {
	policy := strings.NewReplacer(
		"policies:\n", "  - {name: Files, uris: [/files/*]}\n  - {name: Secrets, uris: [/files/secret/*, /vault]}\npolicies:\n"+
			"  - {name: Either, type: aggregate, policies: [Users, Admins], strategy: affirmative}\n",
		"permissions:\n", "permissions:\n  - {name: Read, resources: [Files], policies: [Either]}\n").Replace(sitePolicy)
	s := newSite(t, policy, "paths:\n", "resource-routes: true\npaths:\n  - {path: /files/*}\n")
	type node struct {
		Name string
		Next []int
	}
	view := answer[struct {
		Columns  map[string][]node
		Warnings []struct{ Place, Message string }
	}](s, "overview", nil)

	var links []string
	for _, pair := range [][2]string{{"route", "resource"}, {"resource", "permission"}, {"permission", "policy"}, {"policy", "policy"}} {
		for _, n := range view.Columns[pair[0]] {
			for _, i := range n.Next {
				links = append(links, n.Name+">"+view.Columns[pair[1]][i].Name)
			}
		}
	}
	const want = "/files/*>Files /files/*>Secrets /album/{id}>Album /files/secret/*>Secrets /vault>Secrets " +
		"Album>View Album>Delete Files>Read Read>Either View>Users Delete>Admins Either>Users Either>Admins"
	if got := strings.Join(links, " "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if len(view.Warnings) != 1 || view.Warnings[0].Place != "policy.yaml:5" {
		t.Errorf("a resource without a permission: got warnings %v", view.Warnings)
	}
}
