package authz

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A converter makes a model of settings.
type converter struct {
	settings Settings
	names    names
	zone     string
	script   func(file string) (string, bool)

	model pdp.Model
	notes []Note
	errs  []error

	// These find what a permission or an aggregate refers to, by id or name.
	scopes          map[string]string
	policies        map[string]*Policy
	resourcesByID   map[string]*pdp.Resource
	resourcesByName map[string][]*pdp.Resource
}

func (c *converter) convert() (pdp.Model, []Note, error) {
	s := &c.settings
	c.model = pdp.Model{
		ClientID: s.ClientID,
		ServerID: s.ID,
		TimeZone: c.zone,
		Mode:     oneOf(c, Note{}, "policyEnforcementMode", s.PolicyEnforcementMode, pdp.Enforcing, pdp.Permissive, pdp.Disabled),
		Strategy: oneOf(c, Note{}, "decisionStrategy", s.DecisionStrategy, pdp.Unanimous, pdp.Affirmative),
	}
	c.convertResources()
	c.convertScopes()

	c.policies = make(map[string]*Policy, 2*len(s.Policies))
	for i := range s.Policies {
		c.policies[s.Policies[i].Name] = &s.Policies[i]
	}
	for i := range s.Policies {
		put(c.policies, s.Policies[i].ID, &s.Policies[i])
	}
	for i := range s.Policies {
		if p := &s.Policies[i]; p.isPermission() {
			c.convertPermission(p)
		} else {
			c.convertPolicy(p)
		}
	}
	if len(c.errs) > 0 {
		return pdp.Model{}, nil, errors.Join(c.errs...)
	}
	return c.model, c.notes, nil
}

func (p *Policy) isPermission() bool {
	return p.Type == "resource" || p.Type == "scope" || p.Type == "uma"
}

func (c *converter) note(about Note, format string, args ...any) {
	about.Message = fmt.Sprintf(format, args...)
	if about.Kind != "" || !slices.Contains(c.notes, about) {
		c.notes = append(c.notes, about)
	}
}

func (c *converter) fail(about Note, format string, args ...any) {
	about.Message = fmt.Sprintf(format, args...)
	c.errs = append(c.errs, errors.New(about.String()))
}

// oneOf reads the name of one of values; the first is the default.
func oneOf[T fmt.Stringer](c *converter, about Note, field, text string, values ...T) T {
	var known []string
	for _, value := range values {
		if text == "" || strings.EqualFold(text, value.String()) {
			return value
		}
		known = append(known, upper(value))
	}
	c.fail(about, "%s is %q, not one of %s", field, text, strings.Join(known, ", "))
	return values[0]
}

func upper(value fmt.Stringer) string { return strings.ToUpper(value.String()) }

func (c *converter) strategy(about Note, p *Policy) pdp.Strategy {
	return oneOf(c, about, "decisionStrategy", p.DecisionStrategy, pdp.Unanimous, pdp.Affirmative, pdp.Consensus)
}

func (c *converter) convertResources() {
	c.resourcesByID, c.resourcesByName = map[string]*pdp.Resource{}, map[string][]*pdp.Resource{}
	c.model.Resources = slices.Grow(c.model.Resources, len(c.settings.Resources))
	for _, from := range c.settings.Resources {
		r := pdp.Resource{
			ID: from.ID, Name: from.Name, DisplayName: from.DisplayName, IconURI: from.IconURI,
			Owner: c.owner(from), OwnerManagedAccess: from.OwnerManagedAccess,
		}
		if strings.TrimSpace(from.Type) != "" {
			r.Type = from.Type
		}
		for _, uri := range append(slices.Clip(from.URIs), from.URI) {
			if strings.TrimSpace(uri) != "" && !slices.Contains(r.URIs, uri) {
				r.URIs = append(r.URIs, uri)
			}
		}
		for _, scope := range slices.Concat(from.Scopes, from.ResourceScopes) {
			if !slices.Contains(r.Scopes, scope.Name) {
				r.Scopes = append(r.Scopes, scope.Name)
			}
		}
		for name, values := range from.Attributes {
			if r.Attributes == nil {
				r.Attributes = map[string][]string{}
			}
			r.Attributes[name] = append([]string{}, values...)
		}
		c.model.Resources = append(c.model.Resources, r)
	}
	for i := range c.model.Resources {
		r := &c.model.Resources[i]
		c.resourcesByName[r.Name] = append(c.resourcesByName[r.Name], r)
	}
	for i := range c.model.Resources {
		r := &c.model.Resources[i]
		if r.ID == "" && r.Owner != "" && len(c.resourcesByName[r.Name]) > 1 {
			r.ID = madeUpID(c.model.ClientID, r)
		}
		put(c.resourcesByID, r.ID, r)
	}
}

// madeUpID is for a resource that needs an id: it is the same each time.
func madeUpID(clientID string, r *pdp.Resource) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, fmt.Appendf(nil, "pep-proxy:%q%q%q", clientID, r.Owner, r.Name)).String()
}

func (c *converter) owner(r Resource) string {
	if r.Owner == nil {
		return ""
	}
	ref := cmp.Or(r.Owner.ID, r.Owner.Name)
	switch {
	case ref == "" || ref == c.settings.ID:
		return ""
	case c.names.idsOnly:
		return ref
	case ref == c.settings.ClientID:
		return ""
	}
	u, _ := c.names.user(ref)
	switch {
	case u.ID != "":
		return u.ID
	case r.Owner.ID != "" && c.names.usersByName[u.Username] == user{}:
		return r.Owner.ID
	}
	c.note(Note{Kind: "resource", Name: r.Name},
		"the export has no id for its owner, who is therefore recognised by the username %q", u.Username)
	return pdp.OwnerByName + u.Username
}

// convertScopes keeps those that a resource's list of names would not imply.
func (c *converter) convertScopes() {
	c.scopes = map[string]string{}
	all := slices.Clone(c.settings.Scopes)
	for _, r := range c.settings.Resources {
		for _, scope := range slices.Concat(r.Scopes, r.ResourceScopes) {
			c.scopes[scope.Name] = scope.Name
			all = append(all, scope)
		}
	}
	kept := map[string]bool{}
	for _, scope := range all {
		_, implied := c.scopes[scope.Name]
		if !kept[scope.Name] && (!implied || scope.DisplayName != "" || scope.IconURI != "") {
			kept[scope.Name] = true
			c.model.Scopes = append(c.model.Scopes, pdp.Scope{Name: scope.Name, DisplayName: scope.DisplayName, IconURI: scope.IconURI})
		}
		c.scopes[scope.Name] = scope.Name
	}
	for _, scope := range all {
		put(c.scopes, scope.ID, scope.Name)
	}
}
