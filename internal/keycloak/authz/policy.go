package authz

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func (c *converter) convertPolicy(p *Policy) {
	about := Note{Kind: "policy", Name: p.Name}
	to := pdp.Policy{
		Name: p.Name, Description: p.Description,
		Logic: oneOf(c, about, "logic", p.Logic, pdp.Positive, pdp.Negative),
	}
	rule, err := c.rule(about, p)
	if err == nil {
		err = valid(rule)
	}
	if to.Rule = rule; err != nil {
		to.Rule = c.lose(about, p, err)
	}
	c.model.Policies = append(c.model.Policies, to)

	// Keycloak takes any policy that lists a resource for a permission on it.
	if refs := c.links(about, p.Resources, p.Config, "resources"); len(refs) > 0 {
		permission := pdp.Permission{Name: c.freeName(p.Name + " (as a permission)")}
		lost := errors.Join(errors.New("it lists resources, as only a permission should"), c.addResources(about, &permission, refs))
		permission.Policies = []string{c.standIn(about, p, lost)}
		c.model.Permissions = append(c.model.Permissions, permission)
	}
}

func (c *converter) lose(about Note, p *Policy, reason error) pdp.Rule {
	about.Lost = true
	if c.names.idsOnly {
		c.note(about, "%v", reason)
	} else {
		c.note(about, "%v. Until it is replaced, it denies every request that it applies to", reason)
	}
	return pdp.UnsupportedRule{Kind: p.Type, Reason: reason.Error()}
}

// valid finds what Keycloak stores unchecked, such as a pattern that does not
// compile. It fails that one policy there, and so it does here.
func valid(rule pdp.Rule) error {
	if _, ok := rule.(pdp.AggregateRule); ok {
		return nil
	}
	_, err := pdp.Compile(pdp.Model{Policies: []pdp.Policy{{Name: "policy", Rule: rule}}})
	if problems, ok := errors.AsType[pdp.Problems](err); ok {
		problems[0].Kind = "" // the note names the policy
		return problems[:1]
	}
	return err
}

// rule returns an error that says why the policy is lost.
func (c *converter) rule(about Note, p *Policy) (pdp.Rule, error) {
	switch p.Type {
	case "role":
		return c.roleRule(p.Config)
	case "user":
		return c.userRule(about, p.Config)
	case "group":
		return c.groupRule(p.Config)
	case "client":
		var rule pdp.ClientRule
		err := each(p.Config, "clients", func(ref reference) error {
			name, exists, err := resolve(&c.names, c.names.Clients, "client", ref.ID, ref.ID)
			if exists {
				rule.Clients = append(rule.Clients, name)
			}
			return err
		})
		return rule, err
	case "client-scope":
		var rule pdp.ClientScopeRule
		err := each(p.Config, "clientScopes", func(ref reference) error {
			name, exists, err := resolve(&c.names, c.names.ClientScopes, "client scope", ref.ID, ref.ID)
			if exists {
				rule.Scopes = append(rule.Scopes, pdp.ClientScope{Name: name, Required: bool(ref.Required)})
			}
			return err
		})
		return rule, err
	case "regex":
		if _, ok := p.Config["pattern"]; !ok {
			return nil, errors.New("it has no pattern")
		}
		return pdp.RegexRule{
			Claim: p.Config["targetClaim"], Pattern: p.Config["pattern"], Context: p.Config.isTrue("targetContextAttributes"),
		}, nil
	case "time":
		if !c.names.idsOnly && c.zone == "" {
			c.note(Note{}, "an export does not name Keycloak's time zone; time policies are read in UTC unless time-zone is set")
		}
		return timeRule(p.Config)
	case "aggregate":
		members, err := c.members(about, p)
		return pdp.AggregateRule{Policies: members, Strategy: c.strategy(about, p)}, err
	case "rules", "drools":
		return nil, errors.New("it is a Drools rule, which cannot be run here; write it anew as another type of policy")
	}
	if p.Type == "js" || strings.HasPrefix(p.Type, deployedScript) {
		return c.scriptRule(p)
	}
	return nil, fmt.Errorf("its type %q is not one of Keycloak's own", p.Type)
}

func (c Config) isTrue(key string) bool { return strings.EqualFold(c[key], "true") }

// each goes through the references under a key, up to the first error.
func each(config Config, key string, f func(reference) error) error {
	if config[key] == "" {
		return fmt.Errorf("its config has no %s", key)
	}
	refs, err := list[reference](config, key)
	for _, ref := range refs {
		if err := f(ref); err != nil {
			return err
		}
	}
	return err
}

func (c *converter) roleRule(config Config) (pdp.Rule, error) {
	var rule pdp.RoleRule
	var spelt []string
	err := each(config, "roles", func(ref reference) error {
		role, exists, err := c.names.role(ref.ID)
		if role.Required = bool(ref.Required); exists {
			rule.Roles = append(rule.Roles, role)
			if spelt = append(spelt, roleID(role)); role.Required {
				spelt[len(spelt)-1] += " (required)"
			}
		}
		return err
	})
	if err == nil && config.isTrue("fetchRoles") {
		err = fmt.Errorf("it has fetchRoles, which reads Keycloak's store of users; if tokens carry these roles, "+
			"make it a plain role policy: %s", strings.Join(spelt, ", "))
	}
	return rule, err
}

func (c *converter) userRule(about Note, config Config) (pdp.Rule, error) {
	var rule pdp.UserRule
	err := each(config, "users", func(ref reference) error {
		u, guessed := c.names.user(ref.ID)
		if guessed {
			c.note(about, "%q has the form of an id, so it is compared with the token's subject, not its username", ref.ID)
		}
		switch {
		case c.names.Deleted[ref.ID]:
		case u.Client != "":
			c.note(about, "%q is left out: in Keycloak a user policy never matches a service account", u.Username)
		case u.ID != "":
			rule.Subjects = append(rule.Subjects, u.ID)
		default:
			rule.Users = append(rule.Users, u.Username)
		}
		return nil
	})
	return rule, err
}

func (c *converter) groupRule(config Config) (pdp.Rule, error) {
	rule := pdp.GroupRule{Claim: config["groupsClaim"]}
	if rule.Claim == "" && !c.names.idsOnly {
		c.note(Note{}, "group policies without groupsClaim read the token here, not Keycloak's store of users: "+
			"tokens need a group membership mapper with full paths")
	}
	err := each(config, "groups", func(ref reference) error {
		path, exists, err := c.names.group(ref)
		if exists {
			rule.Groups = append(rule.Groups, pdp.Group{Path: path, ExtendChildren: bool(ref.ExtendChildren)})
		}
		return err
	})
	return rule, err
}

// grantsAlways matches the script that older releases made as their Default Policy.
var grantsAlways = regexp.MustCompile(`\A(?:\s*//[ -~]*\n)*\s*\$evaluation\.grant\(\);?\s*\z`)

func (c *converter) scriptRule(p *Policy) (pdp.Rule, error) {
	code, inline := p.Config["code"]
	file, deployed := strings.CutPrefix(p.Type, deployedScript)
	switch {
	case c.names.idsOnly && (deployed || !grantsAlways.MatchString(code)):
		return nil, errors.New("it is a script, which may read what only Keycloak has")
	case !deployed && !inline:
		return nil, errors.New("it has no code")
	case !deployed:
		return pdp.ScriptRule{Code: code}, nil
	}
	if c.script != nil {
		if code, ok := c.script(file); ok {
			return pdp.ScriptRule{Code: code, File: file}, nil
		}
	}
	if code != "" {
		return pdp.ScriptRule{Code: code}, nil
	}
	return nil, fmt.Errorf("it is the deployed script %s, whose code is in a JAR on Keycloak's server and not in the export", file)
}
