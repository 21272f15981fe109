package config

import (
	"reflect"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// A modelForm is a pdp.Model as YAML has it. The forms serve both reading and writing.
type modelForm struct {
	ClientID      string        `yaml:"client-id" config:"nonempty"`
	ServerID      string        `yaml:"server-id" config:"nonempty"`
	Mode          pdp.Mode      `yaml:"mode" config:"enum=enforcing|permissive|disabled"`
	Strategy      pdp.Strategy  `yaml:"strategy" config:"enum=unanimous|affirmative"`
	TimeZone      string        `yaml:"time-zone" config:"nonempty"`
	ScriptTimeout time.Duration `yaml:"script-timeout"`

	Scopes      []scopeForm      `yaml:"scopes"`
	Resources   []resourceForm   `yaml:"resources"`
	Policies    []policyForm     `yaml:"policies"`
	Permissions []permissionForm `yaml:"permissions"`
	origin
}

type scopeForm struct {
	Name        string `yaml:"name" config:"required,short"`
	DisplayName string `yaml:"display-name"`
	IconURI     string `yaml:"icon-uri"`
	origin
}

type resourceForm struct {
	Name               string              `yaml:"name" config:"required"`
	ID                 string              `yaml:"id" config:"nonempty"`
	DisplayName        string              `yaml:"display-name"`
	Type               string              `yaml:"type" config:"nonempty"`
	IconURI            string              `yaml:"icon-uri"`
	URIs               []string            `yaml:"uris"`
	Scopes             []string            `yaml:"scopes"`
	Owner              string              `yaml:"owner" config:"nonempty"`
	OwnerManagedAccess bool                `yaml:"owner-managed-access"`
	Attributes         map[string][]string `yaml:"attributes" config:"blanks"`
	origin
}

type policyForm struct {
	Name        string    `yaml:"name" config:"required"`
	Description string    `yaml:"description"`
	Type        string    `yaml:"type" config:"required"`
	Logic       pdp.Logic `yaml:"logic" config:"enum=positive|negative"`
	// form holds the keys of the type. It is nil if the type is unknown.
	form ruleForm
	origin
}

type permissionForm struct {
	Name        string `yaml:"name" config:"required"`
	Description string `yaml:"description"`
	// Type is needed only for a scope permission without scopes.
	Type string `yaml:"type" config:"enum=resource|scope"`
	// Left empty, each of the next four would stop narrowing the permission.
	Resources    []string     `yaml:"resources" config:"nonempty"`
	ResourceIDs  []string     `yaml:"resource-ids" config:"nonempty"`
	ResourceType string       `yaml:"resource-type" config:"nonempty"`
	Scopes       []string     `yaml:"scopes" config:"nonempty"`
	Policies     []string     `yaml:"policies" config:"required"`
	Strategy     pdp.Strategy `yaml:"strategy" config:"enum=unanimous|affirmative|consensus"`
	origin
}

// The kinds of item, as pdp.Problem names them.
const (
	kindScope      = "scope"
	kindResource   = "resource"
	kindPolicy     = "policy"
	kindPermission = "permission"
)

func (*scopeForm) naming() (kind, key string)      { return kindScope, "name" }
func (*resourceForm) naming() (kind, key string)   { return kindResource, "name" }
func (*policyForm) naming() (kind, key string)     { return kindPolicy, "name" }
func (*permissionForm) naming() (kind, key string) { return kindPermission, "name" }

func (f *permissionForm) Validate(report func(key, problem string)) {
	if f.Type == "resource" && len(f.Scopes) > 0 {
		report("scopes", "a permission of type resource covers every scope; remove type, or scopes")
	}
}

// decode reads the type first, since it says which other keys there may be.
func (f *policyForm) decode(l *loader, p place) {
	if p.has("type") {
		f.form = l.ruleFormAt(p.at("type"))
	}
	if f.form == nil {
		// The other keys cannot be judged, but the name keeps references to it from dangling.
		l.section(p.only(keysOf(reflect.TypeFor[policyForm]())), f)
		f.unread = true
		return
	}
	l.section(p, f, f.form)
	if script, ok := f.form.(*scriptForm); ok && f.flawless() && !script.load(l, p) {
		f.faulty = append(f.faulty, "file")
	}
}

func (l *loader) ruleFormAt(p place) ruleForm {
	var name string
	if !l.decode(p, &name, traits{required: true}) {
		return nil
	}
	var known []string
	for _, t := range l.options.PolicyTypes {
		if t.Name == name {
			return &customForm{kind: name}
		}
		known = append(known, t.Name)
	}
	for _, form := range builtinForms() {
		builtin := form.rule().Type()
		if fold(builtin) == fold(name) {
			return form
		}
		known = append(known, builtin)
	}
	hint := l.didYouMean(name, known)
	if slices.Contains([]string{"javascript", "script"}, fold(name)) {
		hint = `; did you mean "js"?`
	} else if hint == "" {
		hint = "; the types are " + oneOf(slices.DeleteFunc(known, func(k string) bool { return k == "unsupported" }))
	}
	l.fail(p, "unknown policy type %s%s", quote(p.node.Value), hint)
	return nil
}

func (f *modelForm) model() pdp.Model {
	return pdp.Model{
		ClientID: f.ClientID, ServerID: f.ServerID, Mode: f.Mode, Strategy: f.Strategy,
		TimeZone: f.TimeZone, ScriptTimeout: f.ScriptTimeout,
		Scopes: convert(f.Scopes, func(s scopeForm) pdp.Scope {
			return pdp.Scope{Name: s.Name, DisplayName: s.DisplayName, IconURI: s.IconURI}
		}),
		Resources: convert(f.Resources, func(r resourceForm) pdp.Resource {
			return pdp.Resource{
				ID: r.ID, Name: r.Name, DisplayName: r.DisplayName, Type: r.Type, IconURI: r.IconURI,
				URIs: r.URIs, Scopes: r.Scopes, Owner: r.Owner, OwnerManagedAccess: r.OwnerManagedAccess,
				Attributes: r.Attributes,
			}
		}),
		Policies: convert(f.Policies, func(p policyForm) pdp.Policy {
			var rule pdp.Rule = pdp.UnsupportedRule{Kind: p.Type, Reason: "it has errors"}
			if p.form != nil && !p.unread {
				rule = p.form.rule()
			}
			return pdp.Policy{Name: p.Name, Description: p.Description, Logic: p.Logic, Rule: rule}
		}),
		Permissions: convert(f.Permissions, func(p permissionForm) pdp.Permission {
			return pdp.Permission{
				Name: p.Name, Description: p.Description, Resources: p.Resources, ResourceIDs: p.ResourceIDs,
				ResourceType: p.ResourceType, Scopes: p.Scopes, Scoped: p.Type == "scope" && len(p.Scopes) == 0,
				Policies: p.Policies, Strategy: p.Strategy,
			}
		}),
	}
}

func modelFormOf(m pdp.Model) modelForm {
	return modelForm{
		ClientID: m.ClientID, ServerID: unless(m.ServerID, m.ClientID), Mode: m.Mode, Strategy: m.Strategy,
		TimeZone: m.TimeZone, ScriptTimeout: m.ScriptTimeout,
		Scopes: convert(m.Scopes, func(s pdp.Scope) scopeForm {
			return scopeForm{Name: s.Name, DisplayName: s.DisplayName, IconURI: s.IconURI}
		}),
		Resources: convert(m.Resources, func(r pdp.Resource) resourceForm {
			return resourceForm{
				ID: unless(r.ID, r.Name), Name: r.Name, DisplayName: r.DisplayName, Type: r.Type, IconURI: r.IconURI,
				URIs: r.URIs, Scopes: r.Scopes, Owner: r.Owner, OwnerManagedAccess: r.OwnerManagedAccess,
				Attributes: r.Attributes,
			}
		}),
		Policies: convert(m.Policies, func(p pdp.Policy) policyForm {
			return policyForm{Name: p.Name, Description: p.Description, Type: p.Rule.Type(), Logic: p.Logic, form: ruleFormOf(p.Rule)}
		}),
		Permissions: convert(m.Permissions, func(p pdp.Permission) permissionForm {
			f := permissionForm{
				Name: p.Name, Description: p.Description, Resources: p.Resources, ResourceIDs: p.ResourceIDs,
				ResourceType: p.ResourceType, Scopes: p.Scopes, Policies: p.Policies, Strategy: p.Strategy,
			}
			if p.Scoped && len(p.Scopes) == 0 {
				f.Type = "scope"
			}
			return f
		}),
	}
}

// originOf returns where an item, or for no kind the model itself, was read.
func (f *modelForm) originOf(kind string, index int) origin {
	switch kind {
	case kindScope:
		return f.Scopes[index].origin
	case kindResource:
		return f.Resources[index].origin
	case kindPolicy:
		return f.Policies[index].origin
	case kindPermission:
		return f.Permissions[index].origin
	}
	return f.origin
}

// unless returns value, or nothing where it is what it would default to.
func unless(value, fallback string) string {
	if value == fallback {
		return ""
	}
	return value
}

func convert[From, To any](from []From, f func(From) To) []To {
	if len(from) == 0 {
		return nil
	}
	to := make([]To, len(from))
	for i, x := range from {
		to[i] = f(x)
	}
	return to
}
