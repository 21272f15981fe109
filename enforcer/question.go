package enforcer

import (
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const (
	addressAttribute = "kc.client.network.ip_address"
	hostAttribute    = "kc.client.network.host"
	agentAttribute   = "kc.client.user_agent"
	realmAttribute   = "kc.realm.name"
	builtinPrefix    = "kc."
	paramPrefix      = "path."
)

// A Question asks whether a caller may use a resource. It is the pdp.Context of that decision.
type Question struct {
	Caller   Caller
	Resource *pdp.Resource
	// Need.Scopes is empty only for a resource without scopes.
	Need Need
	Time time.Time
	// Explain asks for Answer.Trace, and so for a fresh decision.
	Explain bool

	// Client, UserAgent and Realm give the kc.* attributes.
	Client    netip.Addr
	UserAgent []string
	Realm     string
	// Claims are the values of the configured claims.
	Claims map[string][]string
	// Pushed are claims that the caller chose; a Decider may set them from an RPT.
	// Policies do not see those that are Reserved.
	Pushed map[string][]string

	match    pathmatch.Match[*route]
	reserved *reservedNames
}

// Reserved reports a name that a caller must neither replace nor fill in: kc.*,
// a path parameter, or a claim that is configured anywhere in the app.
func (q *Question) Reserved(name string) bool { return q.reserved.has(name) }

// Params returns the route's parameters under their attribute names, path.NAME.
func (q *Question) Params() map[string][]string {
	if q.match.Pattern == nil {
		return nil
	}
	params := map[string][]string{}
	for _, name := range q.match.Pattern.Params() {
		params[paramPrefix+name] = q.Attribute(paramPrefix + name)
	}
	return params
}

// Attribute implements pdp.Context.
func (q *Question) Attribute(name string) []string {
	switch name {
	case addressAttribute, hostAttribute:
		if !q.Client.IsValid() {
			return nil
		}
		return []string{q.Client.Unmap().WithZone("").String()}
	case agentAttribute:
		return q.UserAgent
	case realmAttribute:
		if q.Realm == "" {
			return nil
		}
		return []string{q.Realm}
	}
	if param, ok := strings.CutPrefix(name, paramPrefix); ok && q.match.Pattern != nil {
		if value, ok := q.match.Param(param); ok {
			return []string{value}
		}
	}
	if values, ok := q.Claims[name]; ok && !isBuiltin(name) {
		return values
	}
	if q.Reserved(name) {
		return nil
	}
	return q.Pushed[name]
}

// AttributeNames implements pdp.Context.
func (q *Question) AttributeNames() []string {
	names := []string{addressAttribute, hostAttribute, agentAttribute, realmAttribute}
	for _, more := range []map[string][]string{q.Params(), q.Claims, q.Pushed} {
		names = slices.AppendSeq(names, maps.Keys(more))
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return len(q.Attribute(name)) == 0 })
}

type reservedNames struct {
	names map[string]bool
	// all is set when a claim source may return claims of any name.
	all bool
}

func (r *reservedNames) has(name string) bool {
	return isBuiltin(name) || r != nil && (r.all || r.names[name])
}

func isBuiltin(name string) bool {
	return strings.HasPrefix(name, builtinPrefix) || strings.HasPrefix(name, paramPrefix)
}
