package uma

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

type attributes = map[string][]string

// circumstances are the context attributes of a decision at the token endpoint.
// Tokens carry them sealed, so their JSON names must not change.
type circumstances struct {
	Client    netip.Addr `json:"ip,omitzero"`
	UserAgent []string   `json:"ua,omitempty"`
	// Params and Configured are the path parameters and configured claims of the request
	// that was refused with the ticket.
	Params     attributes `json:"params,omitempty"`
	Configured attributes `json:"claims,omitempty"`
	// Pushed are the claims that a caller chose, less those with reserved names.
	Pushed attributes `json:"pushed,omitempty"`
}

// A tokenContext is the pdp.Context of a decision that has no request to the app.
type tokenContext struct {
	*enforcer.Question
	params attributes
}

func (c *circumstances) context(realm string) tokenContext {
	return tokenContext{params: c.Params, Question: &enforcer.Question{
		Client: c.Client, UserAgent: c.UserAgent, Realm: realm, Claims: c.Configured, Pushed: c.Pushed,
	}}
}

func (c tokenContext) Attribute(name string) []string {
	if values, ok := c.params[name]; ok {
		return values
	}
	return c.Question.Attribute(name)
}

func (c tokenContext) AttributeNames() []string {
	return sortedSet(slices.AppendSeq(c.Question.AttributeNames(), maps.Keys(c.params)))
}

// merged returns the attributes of all the sets, of which the later win.
func merged(sets ...attributes) attributes {
	all := attributes{}
	for _, set := range sets {
		maps.Copy(all, set)
	}
	return all
}

// sizeOf is about the length of the attributes as JSON.
func sizeOf(set attributes) int {
	size := 0
	for name, values := range set {
		size += len(name) + len(`"":[],`)
		for _, v := range values {
			size += len(v) + len(`"",`)
		}
	}
	return size
}
