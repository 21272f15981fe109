package pdp

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/pep-proxy/pep-proxy/pdp/internal/javaregex"
	"github.com/pep-proxy/pep-proxy/pdp/internal/script"
)

type scriptCondition struct{ program *script.Program }

func (r ScriptRule) compile(c *compiler) condition {
	program, err := script.Compile(r.File, r.Code)
	if e, ok := errors.AsType[*script.Error](err); ok {
		c.fault("Code", "", "%v", e.Err).Line = e.Line
	} else if err != nil {
		c.fault("Code", "", "%v", err)
	}
	return &scriptCondition{program}
}

func (c *scriptCondition) test(e *evaluation) (vote, error) {
	if err := e.ctx.Err(); err != nil {
		e.volatile = true
		return deny, err
	}
	effect, err := c.program.Run(scriptHost{e}, e.engine.scriptTimeout)
	if errors.Is(err, script.ErrTimeout) || errors.Is(err, javaregex.ErrCostly) {
		e.volatile = true
	}
	e.scriptEffect = effect
	return voteOf(effect == script.Grant), cmp.Or(err, e.clockErr)
}

func (*scriptCondition) reason(e *evaluation, _ vote) string {
	return [...]string{
		script.None:  "the script called neither grant() nor deny()",
		script.Grant: "the script called grant()",
		script.Deny:  "the script called deny()",
	}[e.scriptEffect]
}

// scriptHost shows an evaluation to a script.
type scriptHost struct{ e *evaluation }

func (h scriptHost) Attribute(name string) []string { return h.e.attribute(name) }
func (h scriptHost) AttributeNames() []string       { return h.e.attributeNames() }
func (h scriptHost) Random()                        { h.e.volatile = true }

func (h scriptHost) Now() time.Time {
	h.e.volatile = true
	now, fixed, _ := h.e.moment() // the error fails the vote
	if fixed {
		return now
	}
	return h.e.now
}

func (h scriptHost) Server() script.Server {
	e := h.e.engine
	return script.Server{ID: e.serverID, Mode: e.model.Mode.String(), Strategy: e.model.Strategy.String(), Zone: e.zone}
}

func (h scriptHost) Policy() script.Policy {
	p := h.e.policy
	return script.Policy{
		Name: p.source.Name, Description: p.source.Description, Type: "js",
		Strategy: Unanimous.String(), Negative: p.negative,
	}
}

func (h scriptHost) Parent() script.Policy {
	p := h.e.permission
	parent := script.Policy{Name: p.name, Type: p.kind.String(), Strategy: p.strategy.String()}
	if p.source != nil {
		parent.Description = p.source.Description
	}
	return parent
}

func (h scriptHost) ID() string {
	if h.e.isServer() {
		return h.e.engine.serverID
	}
	return h.e.identity.Subject
}

func (h scriptHost) Is(user string) bool {
	id := h.e.identity
	if user != "" && (user == id.Subject || user == h.ID()) {
		return true
	}
	// A caller may have chosen a name that is another's id.
	if user == "" || user == h.e.resource.Owner || uuid.Validate(user) == nil || strings.HasPrefix(user, "f:") {
		return false
	}
	return slices.ContainsFunc([]string{id.Username, id.Email}, func(name string) bool {
		return name == user || name == strings.ToLower(user) && id.realm() != "" // Keycloak's names ignore case
	})
}

func (h scriptHost) IsServer() bool              { return h.e.isServer() }
func (h scriptHost) Claims() map[string][]string { return h.e.identity.claimSet().Attributes }

func (h scriptHost) HasRealmRole(role string) bool {
	return h.e.identity.hasRole(requirement{name: role})
}

func (h scriptHost) HasClientRole(client, role string) bool {
	return client != "" && h.e.identity.hasRole(newRole(Role{Name: role, Client: client}))
}

func (h scriptHost) Roles(ofClients bool) []string {
	var names []string
	for i, client := range h.e.identity.roleClients {
		if (client > 0) == ofClients {
			names = append(names, h.e.identity.Roles[i][max(client, 0):])
		}
	}
	return names
}

func (h scriptHost) InGroup(path string) (member, known bool) {
	if strings.Trim(path, "/") == "" {
		return false, true
	}
	v := h.e.identity.inGroups([]Group{{path, true}})
	return v == permit, v != unknown
}

func (h scriptHost) Groups() (paths []string, known bool) {
	id := h.e.identity
	known = id.groupsSeen
	for _, group := range id.Groups {
		paths = append(paths, "/"+strings.TrimPrefix(group, "/"))
		known = known && (id.groupsComplete || strings.HasPrefix(group, "/"))
	}
	return paths, known
}

func (h scriptHost) Resource() script.Resource {
	r := h.e.resource
	return script.Resource{
		ID: cmp.Or(r.ID, r.Name), Name: r.Name, DisplayName: r.DisplayName, Type: r.Type, IconURI: r.IconURI,
		OwnerManagedAccess: r.OwnerManagedAccess,
		URIs:               r.URIs, Scopes: r.Scopes, Attributes: r.Attributes,
	}
}

func (h scriptHost) Owner() (id string, known bool) {
	owner := cmp.Or(h.e.resource.Owner, h.e.engine.serverID)
	if !strings.HasPrefix(owner, OwnerByName) {
		return owner, true
	}
	v := h.e.identity.owns(h.e.resource)
	if v == permit {
		return h.ID(), true
	}
	return owner, v == deny && owner != h.ID()
}

func (h scriptHost) Scopes() []string          { return h.e.scopes }
func (h scriptHost) SetScopes(scopes []string) { h.e.scopes = sortedSet(scopes) }

func (h scriptHost) ScopeDetails(name string) (displayName, iconURI string) {
	for _, s := range h.e.engine.model.Scopes {
		if s.Name == name {
			return s.DisplayName, s.IconURI
		}
	}
	return "", ""
}

// isClaim tells the context attributes that Keycloak would have copied into the entry.
func isClaim(attribute string) bool {
	return !strings.HasPrefix(attribute, "kc.") && !strings.HasPrefix(attribute, pathPrefix)
}

func (h scriptHost) PermissionClaim(name string) []string {
	if values, set := h.e.claims[name]; set || !isClaim(name) {
		return values
	}
	return h.e.supplied(name)
}

func (h scriptHost) PermissionClaimNames() []string {
	names := sortedSet(h.e.attributeNames(), slices.Collect(maps.Keys(h.e.claims)))
	return slices.DeleteFunc(names, func(name string) bool { return h.PermissionClaim(name) == nil })
}

func (h scriptHost) SetPermissionClaim(name string, values []string) {
	if h.e.claims == nil {
		h.e.claims = map[string][]string{}
	}
	h.e.claims[name] = values
}
