//go:build e2e

package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/pep-proxy/pep-proxy/internal/recording"
	"github.com/pep-proxy/pep-proxy/pdp"
)

var (
	pdpRoles  = []string{"member", "editor", "audit", "chief", "ledger/audit", "ledger/post"}
	pdpGroups = []string{"/org", "/org/eng", "/org/eng/ops", "/org/english", "/guests", "/guests/eng"}
	pdpScopes = []string{"read", "write", "delete", "print"}
	pdpTeams  = []string{"red", "blue", "amber"}
)

// pdpDice draws users, resource servers and requests.
type pdpDice struct {
	*rand.Rand
	realm *pdpRealm
}

func pdpOne[T any](d pdpDice, of ...T) T { return of[d.IntN(len(of))] }

// pdpSome draws from least to most different values.
func pdpSome[T any](d pdpDice, least, most int, of ...T) []T {
	var some []T
	for _, i := range d.Perm(len(of))[:min(len(of), least+d.IntN(most-least+1))] {
		some = append(some, of[i])
	}
	return some
}

func (d pdpDice) chance(percent int) bool { return d.IntN(100) < percent }

func (d pdpDice) strategy() pdp.Strategy {
	return pdpOne(d, pdp.Unanimous, pdp.Affirmative, pdp.Consensus)
}

func (d pdpDice) users() []pdpUser {
	var users []pdpUser
	for _, name := range []string{"alice", "bob", "carol", "dave", "erin"} {
		users = append(users, pdpUser{
			Username:    name,
			RealmRoles:  pdpSome(d, 0, 3, pdpRoles[:4]...),
			ClientRoles: map[string][]string{"ledger": append([]string{}, pdpSome(d, 0, 1, "audit", "post")...)},
			Groups:      pdpSome(d, 0, 2, pdpGroups...),
			Attributes: map[string][]string{
				"teams": append([]string{}, pdpSome(d, 0, 2, pdpTeams...)...),
				"grade": {fmt.Sprint(d.IntN(12))},
				"site":  append([]string{}, pdpSome(d, 0, 1, `{"city":" Oslo ","rooms":["a1",2],"desk":{"row":7}}`, `{"city":"Lima","rooms":[]}`)...),
			},
		})
	}
	return users
}

func (d pdpDice) subjects(least, most int) []string {
	var ids []string
	for _, u := range pdpSome(d, least, most, d.realm.Users...) {
		ids = append(ids, u.ID)
	}
	return ids
}

func (d pdpDice) model(clientID string) pdp.Model {
	m := pdp.Model{
		ClientID: clientID,
		Mode:     pdpOne(d, append(slices.Repeat([]pdp.Mode{pdp.Enforcing, pdp.Enforcing, pdp.Permissive}, 6), pdp.Disabled)...),
		Strategy: pdpOne(d, pdp.Unanimous, pdp.Unanimous, pdp.Affirmative),
	}
	for _, name := range pdpScopes {
		m.Scopes = append(m.Scopes, pdp.Scope{Name: name, DisplayName: "May " + name})
	}
	var resources []string
	for i := range 6 {
		r := pdp.Resource{
			// Ids are unique in all of Keycloak, so they do not come from the seed.
			ID: uuid.NewString(), Name: fmt.Sprint("r", i), Type: pdpOne(d, "", "doc", "doc", "map"),
			Scopes: pdpSome(d, 0, 3, pdpScopes...),
		}
		if d.chance(45) {
			r.Owner, r.OwnerManagedAccess = d.subjects(1, 1)[0], d.chance(60)
		}
		if d.chance(60) {
			r.Attributes = map[string][]string{"teams": pdpSome(d, 1, 2, pdpTeams...)}
		}
		m.Resources, resources = append(m.Resources, r), append(resources, r.Name)
	}

	var policies, unclaimed []string
	for i := range 9 {
		p := pdp.Policy{Name: fmt.Sprint("p", i), Logic: pdpOne(d, pdp.Positive, pdp.Positive, pdp.Negative), Rule: d.rule()}
		if i >= 6 {
			// Keycloak refuses to reach one aggregate in two ways, so each goes into one other at most.
			members := append(pdpSome(d, 0, 3, policies[:6]...), pdpSome(d, 0, 1, unclaimed...)...)
			unclaimed = append(slices.DeleteFunc(unclaimed, func(s string) bool { return slices.Contains(members, s) }), p.Name)
			p.Rule = pdp.AggregateRule{Policies: members, Strategy: d.strategy()}
		}
		if script, ok := p.Rule.(pdp.ScriptRule); ok {
			p.Description = script.File // Keycloak puts the JAR's description in place of any other
		}
		m.Policies, policies = append(m.Policies, p), append(policies, p.Name)
	}

	for i := range 3 + d.IntN(6) {
		p := pdp.Permission{Name: fmt.Sprint("m", i), Strategy: d.strategy()}
		if !d.chance(7) {
			p.Policies = pdpSome(d, 1, 3, policies...)
		}
		if d.chance(55) {
			p.Scopes = pdpSome(d, 1, 2, pdpScopes...)
		}
		switch {
		case d.chance(25):
			p.ResourceType = pdpOne(d, "doc", "map")
		case p.Scopes == nil || d.chance(60):
			p.Resources = pdpSome(d, 1, 2, resources...)
		}
		m.Permissions = append(m.Permissions, p)
	}
	return m
}

func (d pdpDice) rule() pdp.Rule {
	switch d.IntN(10) {
	case 0, 1:
		var rule pdp.RoleRule
		for _, name := range pdpSome(d, 1, 3, pdpRoles...) {
			rule.Roles = append(rule.Roles, pdp.Role{Name: name, Required: d.chance(25)})
		}
		return rule
	case 2:
		return pdp.UserRule{Subjects: d.subjects(1, 4)}
	case 3:
		rule := pdp.GroupRule{Claim: pdpOne(d, "", "groups", "absent")}
		for _, path := range pdpSome(d, 1, 3, pdpGroups...) {
			rule.Groups = append(rule.Groups, pdp.Group{Path: path, ExtendChildren: d.chance(50)})
		}
		return rule
	case 4:
		if d.chance(50) {
			return pdp.ClientRule{Clients: pdpSome(d, 1, 2, "desk", "phone", "ledger")}
		}
		var rule pdp.ClientScopeRule
		for _, name := range pdpSome(d, 1, 2, "address", "phone", "email") {
			rule.Scopes = append(rule.Scopes, pdp.ClientScope{Name: name, Required: d.chance(40)})
		}
		return rule
	case 5, 6:
		return pdpOne(d, []pdp.RegexRule{
			{Claim: "teams", Pattern: "red|amber"},
			{Claim: "grade", Pattern: `\d`},
			{Claim: "email", Pattern: `(?i)[A-C]\w++@EXAMPLE\.com`},
			{Claim: "email", Pattern: "example"},
			{Claim: "email_verified", Pattern: "true"},
			{Claim: "site.city", Pattern: "Oslo"},
			{Claim: "site.rooms", Pattern: `\[(a1, 2)?\]`},
			{Claim: "site.rooms[1]", Pattern: "2"},
			{Claim: "site.desk", Pattern: `\{"row":7}`},
			{Claim: "site.desk.row.more", Pattern: "7"},
			{Claim: "kc.realm.roles", Pattern: ".*"},
			{Claim: "tenant", Pattern: "north.*", Context: true},
			{Claim: "order.total", Pattern: `\d+`, Context: true},
		}...)
	case 7:
		return d.timeRule()
	}
	file := pdpOne(d, "owner.js", "owner.js", "shared-team.js", "small-amount.js", "engineering.js", "no-delete.js", "silent.js")
	return pdp.ScriptRule{File: file, Code: d.realm.Scripts[file]}
}

// timeRule draws conditions near the present, since Keycloak goes by its own clock.
func (d pdpDice) timeRule() pdp.TimeRule {
	now := time.Now().UTC()
	near := func(value, lowest, highest int) *pdp.Range {
		if d.chance(65) {
			return nil
		}
		return &pdp.Range{From: min(highest, max(lowest, value+pdpOne(d, -2, 0, 0, 1))), To: min(highest, max(lowest, value+pdpOne(d, -1, 0, 0, 3)))}
	}
	bound := func(days ...int) string {
		if d.chance(65) {
			return ""
		}
		return now.Truncate(time.Minute).Add(-time.Hour).AddDate(0, 0, pdpOne(d, days...)).Format(time.DateTime)
	}
	return pdp.TimeRule{
		NotBefore: bound(-9, 0, 1), NotAfter: bound(0, 1, 9),
		Year: near(now.Year(), 0, 9999), Month: near(int(now.Month()), 1, 12), DayOfMonth: near(now.Day(), 1, 31),
		Hour: near(now.Hour(), 0, 23), Minute: near(now.Minute(), 0, 59),
	}
}

func (d pdpDice) share(name string, r pdp.Resource) pdp.Share {
	s := pdp.Share{Name: name, Scopes: pdpSome(d, 1, 2, r.Scopes...), Strategy: pdpOne(d, pdp.Unanimous, d.strategy())}
	for _, kind := range pdpSome(d, 1, 2, "users", "roles", "groups", "clients") {
		switch kind {
		case "users":
			s.Subjects = d.subjects(1, 3)
		case "roles":
			s.Roles = pdpSome(d, 1, 2, pdpRoles...)
		case "groups":
			s.Groups = pdpSome(d, 1, 3, pdpGroups...)
		default:
			s.Clients = []string{pdpOne(d, "desk", "phone")}
		}
	}
	return s
}

func (d pdpDice) request(r pdp.Resource) recording.Case {
	c := recording.Case{
		Token:    pdpOne(d, d.realm.Users...).Username + pdpOne(d, "@desk", "@phone"),
		Resource: r.Name, Pushed: recording.Attributes{},
	}
	if d.chance(60) {
		c.Scopes = slices.Concat(pdpSome(d, 1, 2, pdpScopes...), pdpSome(d, 0, 1, r.Scopes...))
	}
	if d.chance(90) {
		c.Pushed["amount"] = []string{pdpOne(d, "7", "100", "100.5", "1e3", "12", "lots")}
	}
	if d.chance(40) {
		c.Pushed["tenant"] = pdpSome(d, 1, 2, "north", "south")
	}
	if d.chance(20) {
		c.Pushed["order"] = []string{pdpOne(d, `{"total":12}`, `{"total":"x"}`, "not JSON")}
	}
	return c
}
