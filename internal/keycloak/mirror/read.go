package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
)

const (
	// parallelCalls bounds the load that a sync puts on Keycloak.
	parallelCalls = 4
	maxRounds     = 4
	// maxOwners bounds the users whose own permissions are looked for, at one call each.
	maxOwners = 100
)

// A reading is all that one sync took from Keycloak.
type reading struct {
	// rules is the resource server without its resources.
	rules     authz.Settings
	resources []authz.Resource
	names     names
	// shared holds the resources on which an owner has made a permission, and
	// checked the owners for whom that is known.
	shared, checked map[string]bool
}

// A reader reads the admin API. It is for one goroutine.
type reader struct {
	client, admin *api.Client
	fixedID       string
	serverID      string
	// last holds the rules as they were last seen.
	last authz.Settings
}

func (r *reader) read(ctx context.Context) (*reading, error) {
	got, err := r.readSteady(ctx)
	if err == nil {
		err = r.readShares(ctx, got)
	}
	if err == nil {
		got.names, err = r.readNames(ctx, got.rules)
	}
	if err == nil {
		return got, nil
	}
	r.serverID = "" // The client may have been made anew.
	if api.Refusal(err).Status == http.StatusForbidden {
		r.admin.DropToken()
		advice := fmt.Sprintf("the service account of client %q needs the role view-authorization of realm-management", r.admin.Credentials.ClientID)
		if r.fixedID != "" {
			advice += ", or keycloak.mirror.client-uuid is wrong" // Keycloak answers both alike.
		}
		return nil, fmt.Errorf("%s: %w", advice, err)
	}
	return nil, err
}

// readSteady returns resources that were read between two equal readings of the
// rules. Those take many calls, and a change among them could give a mixture of
// old and new that grants what neither does.
func (r *reader) readSteady(ctx context.Context) (*reading, error) {
	if err := r.findServer(ctx); err != nil {
		return nil, err
	}
	for range maxRounds {
		resources, err := api.Admin[[]authz.Resource](ctx, r.admin, r.path("/resource?deep=true&max=-1"))
		if err != nil {
			return nil, err
		}
		rules, err := r.readRules(ctx)
		if err != nil {
			return nil, err
		}
		if reflect.DeepEqual(rules, r.last) {
			return &reading{rules: rules, resources: resources}, tidy(resources)
		}
		r.last = rules
	}
	return nil, errors.New("the policies kept changing while they were read")
}

func (r *reader) path(below string) string {
	return "/clients/" + url.PathEscape(r.serverID) + "/authz/resource-server" + below
}

// findServer prefers the way that needs no admin role.
func (r *reader) findServer(ctx context.Context) (err error) {
	if r.serverID = cmp.Or(r.fixedID, r.serverID); r.serverID != "" {
		return nil
	}
	clientID := r.client.Credentials.ClientID
	if r.serverID, err = r.client.ServerID(ctx); r.serverID != "" || err != nil && api.Refusal(err).Code != "not_supported" {
		return err
	}
	clients, err := api.Admin[[]named](ctx, r.admin, "/clients?clientId="+url.QueryEscape(clientID))
	if err != nil && api.Refusal(err).Status != http.StatusForbidden {
		return err
	}
	if i := slices.IndexFunc(clients, func(c named) bool { return c.ClientID == clientID }); i >= 0 {
		r.serverID = clients[i].ID
		return nil
	}
	r.admin.DropToken()
	return fmt.Errorf("cannot find the internal id of client %q: give it a resource and switch on \"Remote resource management\", or set keycloak.mirror.client-uuid", clientID)
}

func (r *reader) readRules(ctx context.Context) (authz.Settings, error) {
	s, err := api.Admin[struct {
		authz.Settings
		Name string `json:"name"`
	}](ctx, r.admin, r.path(""))
	if err != nil {
		return authz.Settings{}, err
	}
	rules := s.Settings
	rules.ID, rules.ClientID = r.serverID, r.client.Credentials.ClientID
	if s.Name != rules.ClientID {
		return rules, fmt.Errorf("the client with the internal id %s is %q, not %q", r.serverID, s.Name, rules.ClientID)
	}
	if rules.Scopes, err = api.Admin[[]authz.Scope](ctx, r.admin, r.path("/scope?max=-1")); err != nil {
		return rules, err
	}
	nameScopes(rules.Scopes)
	if rules.Policies, err = api.Admin[[]authz.Policy](ctx, r.admin, r.path("/policy?max=-1&fields=*")); err != nil {
		return rules, err
	}
	calls, ctx := parallel(ctx)
	for i := range rules.Policies {
		p := &rules.Policies[i]
		p.Name = nameOr(p.Name, p.ID)
		slices.Sort(p.Resources)
		slices.Sort(p.Scopes)
		if p.Type == "resource" || p.Type == "scope" || p.Type == "aggregate" {
			calls.Go(func() error { return r.readMembers(ctx, p) })
		}
	}
	return rules, calls.Wait()
}

func (r *reader) readMembers(ctx context.Context, p *authz.Policy) error {
	members, err := api.Admin[[]authz.Policy](ctx, r.admin, r.path("/policy/"+url.PathEscape(p.ID)+"/associatedPolicies"))
	for _, member := range members {
		p.Policies = append(p.Policies, member.ID)
	}
	slices.Sort(p.Policies)
	return err
}

// readShares finds the permissions that owners made, which the list of policies
// leaves out. They go on counting when user-managed access is switched off.
func (r *reader) readShares(ctx context.Context, got *reading) error {
	got.shared, got.checked = map[string]bool{}, map[string]bool{r.serverID: true}
	for _, resource := range got.resources {
		if !resource.OwnerManagedAccess && len(got.checked) <= maxOwners {
			got.checked[resource.Owner.ID] = true
		}
	}
	var mu sync.Mutex
	calls, ctx := parallel(ctx)
	for owner := range got.checked {
		calls.Go(func() error {
			made, err := api.Admin[[]authz.Policy](ctx, r.admin, r.path("/policy?max=-1&fields=*&owner="+url.QueryEscape(owner)))
			mu.Lock()
			defer mu.Unlock()
			for _, p := range made {
				for _, id := range p.Resources {
					got.shared[id] = true
				}
			}
			return err
		})
	}
	return calls.Wait()
}

// tidy orders what Keycloak holds in sets, so that equal readings compare equal.
func tidy(resources []authz.Resource) error {
	for i := range resources {
		r := &resources[i]
		if r.ID == "" || r.Owner == nil || r.Owner.ID == "" {
			return fmt.Errorf("resource %q came without its id or its owner", r.Name)
		}
		r.Name = nameOr(r.Name, r.ID)
		nameScopes(r.Scopes)
		slices.Sort(r.URIs)
		slices.SortFunc(r.Scopes, func(a, b authz.Scope) int { return cmp.Compare(a.Name, b.Name) })
	}
	slices.SortFunc(resources, func(a, b authz.Resource) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	return nil
}

// nameOr stands in for a blank name, which Keycloak accepts from any owner, and for which the PDP
// would refuse the whole copy. With its #, a scope of such a name is never decided here.
func nameOr(name, id string) string {
	if strings.TrimSpace(name) == "" {
		return "#" + id
	}
	return name
}

func nameScopes(scopes []authz.Scope) {
	for i, s := range scopes {
		scopes[i].Name = nameOr(s.Name, s.ID)
	}
}

func parallel(ctx context.Context) (*errgroup.Group, context.Context) {
	calls, ctx := errgroup.WithContext(ctx)
	calls.SetLimit(parallelCalls)
	return calls, ctx
}
