package mirror

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// A plan says what it takes to decide on one resource as Keycloak would.
type plan struct {
	// referred says why no token settles it, if none does.
	referred string
	// personal holds the user and group policies, which some tokens do not settle.
	personal []*pdp.Policy
}

// A planner holds what the plans of one copy have in common.
type planner struct {
	engine  *pdp.Engine
	reading *reading
	// doubts says, by name, why a policy needs more than a token.
	doubts map[string]string
	// sharedTypes holds the types whose template has, or may get, an owner's permission.
	sharedTypes map[string]bool
	// typeDoubts remembers doubtOfType.
	typeDoubts map[string]string
}

func planAll(engine *pdp.Engine, r *reading) map[*pdp.Resource]*plan {
	p := planner{engine, r, map[string]string{}, map[string]bool{}, map[string]string{}}
	sources := map[string]authz.Policy{}
	for _, source := range r.rules.Policies {
		sources[source.Name] = source
	}
	for _, policy := range engine.Model().Policies {
		if doubt := p.doubtOfPolicy(policy, sources[policy.Name]); doubt != "" {
			p.doubts[policy.Name] = fmt.Sprintf("policy %q %s", policy.Name, doubt)
		}
	}
	for _, resource := range engine.Resources() {
		if resource.Owner == "" && resource.Type != "" && (resource.OwnerManagedAccess || r.shared[resource.ID]) {
			p.sharedTypes[resource.Type] = true
		}
	}
	plans := map[*pdp.Resource]*plan{}
	for _, resource := range engine.Resources() {
		plans[resource] = p.plan(resource)
	}
	return plans
}

func (p planner) plan(r *pdp.Resource) *plan {
	if !api.KnownByID(r.ID) {
		return &plan{referred: "its id has no dash, so Keycloak finds it by name"}
	}
	if p.engine.Model().Mode == pdp.Disabled {
		return &plan{}
	}
	permissions := p.engine.Permissions(r)
	result := &plan{referred: cmp.Or(p.doubtOfSharing(r), p.doubtOfType(r.Type), p.doubtOfOrder(r, permissions))}
	var members []string
	for _, permission := range permissions {
		members = append(members, permission.Policies...)
	}
	for _, policy := range p.engine.Policies(members...) {
		result.referred = cmp.Or(result.referred, p.doubts[policy.Name])
		switch policy.Rule.(type) {
		case pdp.UserRule, pdp.GroupRule:
			result.personal = append(result.personal, policy)
		}
	}
	return result
}

// doubtOfPolicy says why a policy needs more than a token, if it does.
func (p planner) doubtOfPolicy(policy pdp.Policy, source authz.Policy) string {
	switch {
	case source.Type == "js" || strings.HasPrefix(source.Type, "script-"):
		return "is a script, which only Keycloak can run"
	case source.Type == "role" && strings.EqualFold(source.Config["fetchRoles"], "true"):
		return "fetches the user's roles from Keycloak (fetchRoles)"
	case source.Type == "group" && source.Config["groupsClaim"] == "":
		return "names no groups claim, so it reads the user's groups from Keycloak"
	}
	refs := authz.Referenced(authz.Settings{Policies: []authz.Policy{source}})
	for _, id := range slices.Concat(refs.Roles, refs.Groups, refs.Clients, refs.ClientScopes) {
		if why, ok := p.reading.names.unnamed[id]; ok {
			return why
		}
	}
	switch rule := policy.Rule.(type) {
	case pdp.UnsupportedRule:
		return "cannot be evaluated here: " + rule.Reason
	case pdp.TimeRule:
		if p.engine.Model().TimeZone == "" {
			return "reads the time in Keycloak's zone, and keycloak.mirror.time-zone is not set"
		}
	case pdp.RegexRule:
		if strings.HasPrefix(rule.Claim, "kc.") || strings.HasPrefix(rule.Claim, `kc\.`) {
			return "reads an attribute that Keycloak supplies"
		}
	case pdp.GroupRule:
		if strings.Contains(rule.Claim, ".") {
			return "names a groups claim with a dot, which a token may or may not nest"
		}
	}
	return ""
}

func (p planner) doubtOfSharing(r *pdp.Resource) string {
	switch {
	case r.OwnerManagedAccess:
		return "its owner can share it (user-managed access)"
	case p.reading.shared[r.ID]:
		return "its owner has shared it"
	case r.Owner == "":
		return ""
	case !p.reading.checked[r.Owner]:
		return fmt.Sprintf("its owner may have shared it, which the mirror checks for %d owners", maxOwners)
	case p.sharedTypes[r.Type]:
		return "the resource server's resource of its type can be shared (user-managed access)"
	}
	return ""
}

// doubtOfType finds a typed permission that Keycloak may apply and the PDP does not.
// Keycloak takes the resource's type for an SQL pattern, in a database that may ignore case.
func (p planner) doubtOfType(resourceType string) string {
	doubt, known := p.typeDoubts[resourceType]
	if known || resourceType == "" {
		return doubt
	}
	like, err := regexp.Compile("(?is)^" + strings.NewReplacer("%", ".*", "_", ".").Replace(regexp.QuoteMeta(resourceType)) + " *$")
	for _, permission := range p.engine.Model().Permissions {
		other := permission.ResourceType
		if other != "" && (err != nil || strings.Contains(resourceType, `\`) || other != resourceType && like.MatchString(other)) {
			doubt = fmt.Sprintf("Keycloak may take its type for %q, the type of permission %q", other, permission.Name)
			break
		}
	}
	p.typeDoubts[resourceType] = doubt
	return doubt
}

// doubtOfOrder finds where Keycloak's answer hangs on the order of permissions, which
// it does not fix: a scope permission that passes lifts earlier denials of an inherited scope.
func (p planner) doubtOfOrder(r *pdp.Resource, permissions []*pdp.Permission) string {
	if r.Owner == "" || len(permissions) < 2 || p.engine.Model().Strategy == pdp.Affirmative {
		return ""
	}
	effective := p.engine.Scopes(r)
	for _, permission := range permissions {
		for _, scope := range permission.Scopes {
			if slices.Contains(effective, scope) && !slices.Contains(r.Scopes, scope) {
				return fmt.Sprintf("it inherits the scope %q, for which the order of Keycloak's permissions can matter", scope)
			}
		}
	}
	return ""
}
