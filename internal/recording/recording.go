// Package recording holds decisions of a real Keycloak, and puts the same
// requests to the PDP. The end-to-end tests make a recording; `go test` replays one.
package recording

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// A Recording is a realm, and what Keycloak decided in it.
type Recording struct {
	Users []User `json:"users"`
	// Tokens holds the claims of access tokens, by "user@client".
	Tokens map[string]json.RawMessage `json:"tokens"`
	// Scripts holds the code of deployed scripts, by file name.
	Scripts map[string]string `json:"scripts"`
	Servers []*Server         `json:"servers,omitempty"`
}

// A User is as in a realm export.
type User struct {
	ID       string `json:"id"`
	Username string `json:"username"`
}

// A Server is a resource server, as a client of a realm export.
type Server struct {
	ID       string `json:"id"`
	ClientID string `json:"clientId"`
	// Settings is Keycloak's own export.
	Settings json.RawMessage `json:"authorizationSettings"`
	// Shares are by the name of their resource.
	Shares map[string][]pdp.Share `json:"shares,omitempty"`
	Cases  []Case                 `json:"cases"`
}

// A Case is one request and Keycloak's answer.
type Case struct {
	Token    string     `json:"token"`
	Resource string     `json:"resource"`
	Scopes   []string   `json:"scopes,omitempty"`
	Pushed   Attributes `json:"pushed,omitempty"`
	Unix     int64      `json:"at"`
	// Answer is as Answer spells it.
	Answer string `json:"answer"`
}

// Attributes is a pdp.Context.
type Attributes map[string][]string

// Attribute implements pdp.Context.
func (a Attributes) Attribute(name string) []string { return a[name] }

// AttributeNames implements pdp.Context.
func (a Attributes) AttributeNames() []string { return slices.Sorted(maps.Keys(a)) }

// Answer spells a decision: "error", "denied", or its scopes in brackets and
// then what a script gave as the claim "answer".
func Answer(d pdp.Decision) string {
	switch {
	case d.Err != nil:
		return "error"
	case !d.Granted:
		return "denied"
	}
	return fmt.Sprint(slices.Sorted(slices.Values(d.Scopes))) + strings.Join(d.Claims["answer"], "")
}

// Model reads a server as part of a realm export.
func (r *Recording) Model(s *Server) (pdp.Model, error) {
	realm, err := json.Marshal(map[string]any{"realm": "recorded", "users": r.Users, "clients": []*Server{s}})
	if err != nil {
		return pdp.Model{}, err
	}
	m, _, err := authz.Read(realm, authz.Options{Script: func(file string) (string, bool) {
		code, ok := r.Scripts[file]
		return code, ok
	}})
	for i := range m.Resources {
		m.Resources[i].Shares = s.Shares[m.Resources[i].Name]
	}
	m.ScriptTimeout = time.Second // the machine may be busy
	return m, err
}

// Replay puts each of a server's cases to the PDP, and gives check the outcome.
func (r *Recording) Replay(ctx context.Context, s *Server, check func(Case, *pdp.Resource, pdp.Decision, *pdp.Trace)) error {
	m, err := r.Model(s)
	if err != nil {
		return err
	}
	engine, err := pdp.Compile(m)
	if err != nil {
		return err
	}
	for _, c := range s.Cases {
		caller, err := pdp.NewIdentity(r.Tokens[c.Token], pdp.IdentityOptions{GroupsComplete: true})
		if err != nil {
			return err
		}
		i := slices.IndexFunc(m.Resources, func(r pdp.Resource) bool { return r.Name == c.Resource })
		if i < 0 {
			return fmt.Errorf("%s has no resource %q", s.ClientID, c.Resource)
		}
		request := pdp.Request{
			Identity: caller, Resource: engine.Resources()[i], Scopes: c.Scopes, Context: c.Pushed, Time: time.Unix(c.Unix, 0),
		}
		_, trace := engine.Explain(ctx, request)
		check(c, request.Resource, engine.Decide(ctx, request), trace)
	}
	return nil
}

// Encode writes JSON with a line for each server and each case.
func (r *Recording) Encode() ([]byte, error) {
	var b bytes.Buffer
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	err := e.Encode(r)
	return []byte(strings.NewReplacer(`{"token":`, "\n"+`{"token":`, `]},{"id":`, "]},\n"+`{"id":`).Replace(b.String())), err
}
