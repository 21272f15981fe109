//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/recording"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// Each random model goes into Keycloak as an export and comes back as one, which
// must say the same. Then both decide the same random requests.
func TestPDPAgreesWithKeycloak(t *testing.T) {
	t.Parallel()
	d := pdpDice{Rand: rand.New(rand.NewPCG(*pdpSeed, 0))}
	r := newPDPRealm(t, d.users())
	d.realm = r
	outcomes := map[string]int{}
	for i := range *pdpServers {
		m := d.model(fmt.Sprint("server", i))
		s := r.addModel(t, m)
		back, err := r.Model(s)
		pdpMust(t, err)
		if want, got := pdpCanonical(t, m), pdpCanonical(t, back); got != want {
			t.Errorf("%s went into Keycloak as\n%s\nand came back as\n%s", m.ClientID, want, got)
		}

		s.Shares = map[string][]pdp.Share{}
		for _, resource := range m.Resources {
			for n := d.IntN(3); n > 0 && resource.OwnerManagedAccess && len(resource.Scopes) > 0; n-- {
				r.addShare(t, s, resource, d.share(fmt.Sprint(resource.Name, "-share", n), resource))
			}
		}
		for range 50 {
			resource := pdpOne(d, m.Resources...)
			c := d.request(resource)
			// Ask again if a time policy could have flipped meanwhile.
			for c.Unix/60 != time.Now().Unix()/60 {
				c.Unix = time.Now().Unix()
				c.Answer = r.ask(t, s, resource.ID, c)
			}
			s.Cases = append(s.Cases, c)
			outcomes[c.Answer]++
		}
		r.compare(t, s)
	}
	t.Logf("Keycloak's answers: %v", outcomes)
	if total := *pdpServers * 50; outcomes["denied"] < total/10 || outcomes["denied"]+outcomes["error"] > total*9/10 {
		t.Error("the answers are too one-sided to prove much")
	}
	r.save(t, "keycloak-decisions.json")
}

// addShare has the resource's owner make a uma permission.
func (r *pdpRealm) addShare(t *testing.T, s *recording.Server, resource pdp.Resource, share pdp.Share) {
	t.Helper()
	owner := r.Users[slices.IndexFunc(r.Users, func(u recording.User) bool { return u.ID == resource.Owner })].Username
	parts.Request{
		Method: http.MethodPost, URL: r.Issuer + "/authz/protection/uma-policy/" + resource.ID,
		Token:  r.SignIn(t, s.ClientID, "secret", owner, owner).Access,
		Header: http.Header{"Content-Type": {"application/json"}},
		Body: string(pdpJSON(t, map[string]any{
			"name": share.Name, "scopes": share.Scopes, "decisionStrategy": strings.ToUpper(share.Strategy.String()),
			"users": share.Subjects, "roles": share.Roles, "groups": share.Groups, "clients": share.Clients,
		})),
	}.Want(t, http.StatusOK)
	s.Shares[resource.Name] = append(s.Shares[resource.Name], share)
}

// pdpCanonical spells a model without what an export leaves out: ids, and the order of lists.
func pdpCanonical(t *testing.T, m pdp.Model) string {
	t.Helper()
	var spell func(v any) string
	spell = func(v any) string {
		var members []string
		switch v := v.(type) {
		case []any:
			for _, member := range v {
				members = append(members, spell(member))
			}
		case map[string]any:
			for key, member := range v {
				if text := spell(member); text != "" && !slices.Contains([]string{"ID", "ServerID", "ScriptTimeout"}, key) {
					members = append(members, key+":"+text)
				}
			}
		case nil:
		default:
			return fmt.Sprint(v)
		}
		if slices.Sort(members); len(members) == 0 {
			return ""
		}
		return "(" + strings.Join(members, " ") + ")"
	}
	var tree any
	pdpMust(t, json.Unmarshal(pdpJSON(t, m), &tree))
	return spell(tree)
}
