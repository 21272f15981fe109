package authz

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// Write converts a model into an authorization export. A policy that Keycloak
// has no type for keeps its own, so that Keycloak refuses the file.
func Write(m pdp.Model) ([]byte, []Note, error) {
	w := &writer{model: &m, aggregates: map[string][]string{}}
	s := Settings{
		PolicyEnforcementMode: upper(m.Mode), DecisionStrategy: upper(m.Strategy),
		Scopes: w.scopes(), Resources: w.resources(), Policies: []Policy{},
	}
	for _, p := range m.Policies {
		if rule, ok := p.Rule.(pdp.AggregateRule); ok {
			w.aggregates[p.Name] = rule.Policies
		}
	}
	for _, p := range m.Policies {
		if p.Rule == nil {
			return nil, nil, fmt.Errorf("policy %q has no type", p.Name)
		}
		s.Policies = append(s.Policies, w.policy(p))
	}
	for i := range m.Permissions {
		s.Policies = append(s.Policies, w.permission(&m.Permissions[i]))
	}
	var b bytes.Buffer
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	e.SetIndent("", "  ")
	err := e.Encode(s)
	return b.Bytes(), w.notes, err
}

type writer struct {
	model      *pdp.Model
	aggregates map[string][]string
	// byName and byID give what a permission calls a resource.
	byName, byID map[string]string
	notes        []Note
}

func (w *writer) note(about Note, format string, args ...any) {
	about.Message = fmt.Sprintf(format, args...)
	w.notes = append(w.notes, about)
}

func (w *writer) scopes() []Scope {
	scopes, seen := []Scope{}, map[string]bool{}
	for _, s := range w.model.Scopes {
		scopes, seen[s.Name] = append(scopes, Scope{Name: s.Name, DisplayName: s.DisplayName, IconURI: s.IconURI}), true
	}
	for _, r := range w.model.Resources {
		for _, name := range r.Scopes {
			if !seen[name] {
				scopes, seen[name] = append(scopes, Scope{Name: name}), true
			}
		}
	}
	return scopes
}

func (w *writer) resources() []Resource {
	w.byName, w.byID = map[string]string{}, map[string]string{}
	resources := []Resource{}
	for i := range w.model.Resources {
		r := &w.model.Resources[i]
		to := w.resource(r)
		// Keycloak finds a user's resource only by its id.
		ref := r.Name
		if r.Owner != "" {
			to.ID = cmp.Or(to.ID, madeUpID(w.model.ClientID, r))
			ref = to.ID
		}
		if w.byID[cmp.Or(r.ID, r.Name)] = ref; r.Owner == "" || w.byName[r.Name] == "" {
			w.byName[r.Name] = ref
		}
		resources = append(resources, to)
	}
	return resources
}

func (w *writer) resource(r *pdp.Resource) Resource {
	about := Note{Kind: "resource", Name: r.Name}
	to := Resource{
		Name: r.Name, DisplayName: r.DisplayName, Type: r.Type, IconURI: r.IconURI, URIs: r.URIs,
		OwnerManagedAccess: r.OwnerManagedAccess, Attributes: map[string]Values{},
	}
	if r.ID != r.Name {
		to.ID = r.ID
	}
	for _, name := range r.Scopes {
		to.Scopes = append(to.Scopes, Scope{Name: name})
	}
	for name, values := range r.Attributes {
		to.Attributes[name] = values
	}
	if name, ok := strings.CutPrefix(r.Owner, pdp.OwnerByName); ok {
		to.Owner = &Owner{Name: name}
	} else if r.Owner != "" {
		to.Owner = &Owner{ID: r.Owner}
	}
	if to.Owner != nil {
		w.note(about, "its owner must exist in the realm, or Keycloak's import gives it to the resource server")
	}
	if about.Lost = true; len(r.Shares) > 0 {
		w.note(about, "an export cannot hold what its owner has shared")
	}
	return to
}

func (w *writer) permission(p *pdp.Permission) Policy {
	var resources []string
	for _, name := range p.Resources {
		resources = append(resources, cmp.Or(w.byName[name], name))
	}
	for _, id := range p.ResourceIDs {
		resources = append(resources, cmp.Or(w.byID[id], id))
	}
	config := Config{}
	for key, names := range map[string][]string{"resources": resources, "scopes": p.Scopes, "applyPolicies": p.Policies} {
		if len(names) > 0 {
			config[key] = encode(names)
		}
	}
	if p.ResourceType != "" {
		config["defaultResourceType"] = p.ResourceType
	}
	return Policy{
		Name: p.Name, Description: p.Description, Type: p.Type(),
		Logic: upper(pdp.Positive), DecisionStrategy: upper(p.Strategy), Config: config,
	}
}

// encode writes a list as the JSON text that a Config holds.
func encode[T string | reference](entries []T) string {
	text, _ := json.Marshal(append([]T{}, entries...)) // strings and booleans cannot fail
	return string(text)
}

// roleID spells a role as an export does.
func roleID(r pdp.Role) string {
	if r.Client != "" {
		return r.Client + "/" + r.Name
	}
	return strings.TrimPrefix(r.Name, "/")
}

func (w *writer) policy(p pdp.Policy) Policy {
	about := Note{Kind: "policy", Name: p.Name}
	to := Policy{
		Name: p.Name, Description: p.Description, Type: p.Rule.Type(),
		Logic: upper(p.Logic), DecisionStrategy: upper(pdp.Unanimous), Config: w.config(about, p.Rule),
	}
	switch rule := p.Rule.(type) {
	case pdp.AggregateRule:
		to.DecisionStrategy = upper(rule.Strategy)
	case pdp.ScriptRule:
		to.Config = Config{"code": rule.Code}
		if filepath.Ext(rule.File) != ".js" {
			about.Lost = true
			w.note(about, "Keycloak imports no script's code: deploy it in a JAR, and make the type %sFILE", deployedScript)
			break
		}
		if to.Type = deployedScript + filepath.ToSlash(rule.File); !filepath.IsLocal(rule.File) {
			to.Type = deployedScript + filepath.Base(rule.File)
		}
		w.note(about, "Keycloak imports it only once the script is deployed in a JAR, as %s", to.Type[len(deployedScript):])
	case pdp.UnsupportedRule:
		if strings.HasPrefix(rule.Kind, deployedScript) {
			to.Type, to.Config = rule.Kind, Config{}
		}
	}
	if to.Config == nil {
		if about.Lost, to.Config = true, (Config{}); to.Type == "role" {
			to.Type = pdp.UnsupportedRule{}.Type()
		}
		w.note(about, "Keycloak has no policy that says the same, and will refuse the file until it is replaced")
	}
	return to
}

// config returns nil for a rule that Keycloak has no settings for.
func (w *writer) config(about Note, rule pdp.Rule) Config {
	var refs []reference
	switch rule := rule.(type) {
	case pdp.RoleRule:
		for _, role := range rule.Roles {
			if strings.Contains(role.Client, "/") || role.Client == "" && strings.HasPrefix(role.Name, "/") && strings.Count(role.Name, "/") > 1 {
				return nil // its import would cut the name at the first slash
			}
			refs = append(refs, reference{ID: roleID(role), Required: flag(role.Required)})
		}
		return Config{"roles": encode(refs)}
	case pdp.UserRule:
		for _, subject := range rule.Subjects {
			if !looksLikeID(subject) {
				w.note(about, "Keycloak's import takes the subject %q for a username, if a user has that name", subject)
			}
		}
		return Config{"users": encode(slices.Concat(rule.Users, rule.Subjects))}
	case pdp.GroupRule:
		for _, g := range rule.Groups {
			refs = append(refs, reference{Path: "/" + strings.TrimPrefix(g.Path, "/"), ExtendChildren: flag(g.ExtendChildren)})
		}
		config := Config{"groups": encode(refs)}
		if rule.Claim != "" {
			config["groupsClaim"] = rule.Claim
		}
		return config
	case pdp.ClientRule:
		return Config{"clients": encode(rule.Clients)}
	case pdp.ClientScopeRule:
		for _, scope := range rule.Scopes {
			refs = append(refs, reference{ID: scope.Name, Required: flag(scope.Required)})
		}
		return Config{"clientScopes": encode(refs)}
	case pdp.RegexRule:
		return Config{"targetClaim": rule.Claim, "pattern": rule.Pattern, "targetContextAttributes": strconv.FormatBool(rule.Context)}
	case pdp.TimeRule:
		if zone := cmp.Or(rule.TimeZone, w.model.TimeZone); zone != "" {
			w.note(about, "Keycloak will read it in its server's time zone, which must be %s for it to mean the same", zone)
		}
		return timeConfig(rule)
	case pdp.AggregateRule:
		if twice := w.reachedTwice(rule.Policies, map[string]bool{}); twice != "" {
			w.note(about, "it reaches the aggregate %q in two ways, which Keycloak's import may refuse as a cycle", twice)
		}
		return Config{"applyPolicies": encode(rule.Policies)}
	}
	return nil
}

func (w *writer) reachedTwice(members []string, seen map[string]bool) string {
	for _, name := range members {
		inner, ok := w.aggregates[name]
		if seen[name] {
			return name
		}
		seen[name] = ok
		if twice := w.reachedTwice(inner, seen); twice != "" {
			return twice
		}
	}
	return ""
}
