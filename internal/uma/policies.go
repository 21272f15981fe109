package uma

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// A policyForm is an owner's policy as the protocol has it.
type policyForm struct {
	ID          string   `json:"id"`
	Name        string   `json:"name"`
	Description string   `json:"description,omitempty"`
	Type        string   `json:"type"`
	Owner       string   `json:"owner"`
	Scopes      []string `json:"scopes"`
	Users       []string `json:"users,omitempty"`
	Roles       []string `json:"roles,omitempty"`
	Groups      []string `json:"groups,omitempty"`
	Clients     []string `json:"clients,omitempty"`
	Condition   string   `json:"condition,omitempty"`
	Logic       string   `json:"logic"`
	Strategy    string   `json:"decisionStrategy"`
	// Resources may only repeat the resource that the policy is on.
	Resources []string `json:"resources,omitempty"`
}

var errNoPolicy = refuse(http.StatusNotFound, "not_found", "No policy has this id.")

// checkSharer lets only a resource's owner see and make its policies: unlike elsewhere, the app is no exception.
func checkSharer(c *call, r *store.Resource) error {
	if r.Owner != c.owner() {
		return invalidRequest("Only resource owner can access policies for resource [%s]", r.ID)
	}
	return nil
}

func (s *Server) createPolicy(c *call) error {
	r := c.index.get(c.PathValue("id"))
	if r == nil {
		return invalidRequest("Resource [%.255s] cannot be found", c.PathValue("id"))
	}
	if err := checkSharer(c, r.Resource); err != nil {
		return err
	}
	if r.fixed {
		return errFixed
	}
	p, err := s.savePolicy(c, r, "")
	if err != nil {
		return err
	}
	return s.replyPolicy(c, r, p)
}

// policy returns the policy that the path names, if it is the caller's.
func (c *call) policy() (*record, store.Policy, error) {
	id := c.PathValue("id")
	if r := c.index.first(term{holding, id}); r != nil {
		if i := policyIndex(r.Resource, id); i >= 0 {
			return r, r.Policies[i], checkSharer(c, r.Resource)
		}
	}
	return nil, store.Policy{}, errNoPolicy
}

func policyIndex(r *store.Resource, id string) int {
	return slices.IndexFunc(r.Policies, func(p store.Policy) bool { return p.ID == id })
}

func (s *Server) readPolicy(c *call) error {
	r, p, err := c.policy()
	if err != nil {
		return err
	}
	return s.replyPolicy(c, r, p)
}

func (s *Server) updatePolicy(c *call) error {
	r, p, err := c.policy()
	if err != nil {
		return err
	}
	_, err = s.savePolicy(c, r, p.ID)
	return c.finish(http.StatusCreated, err) // as Keycloak does
}

func (s *Server) deletePolicy(c *call) error {
	r, p, err := c.policy()
	if err != nil {
		return err
	}
	if err = s.unshare(c.Context(), r, p.ID); errors.Is(err, store.ErrNotFound) {
		return errNoPolicy
	}
	return c.finish(http.StatusNoContent, err)
}

// savePolicy stores the body in place of the policy with the id, or without one as a new policy.
func (s *Server) savePolicy(c *call, on *record, id string) (store.Policy, error) {
	p, err := s.readPolicyForm(c, on)
	if err != nil {
		return p, err
	}
	p.ID = cmp.Or(id, newID())
	err = s.update(c.Context(), on, func(x *index, r *store.Resource) error {
		i := policyIndex(r, p.ID)
		switch {
		case len(p.Scopes) > 0:
		case i >= 0:
			p.Scopes = r.Policies[i].Scopes // leaving them out must not widen the policy
		default:
			p.Scopes = r.Scopes
		}
		switch {
		case id != "" && i < 0:
			return store.ErrNotFound
		case !r.OwnerManagedAccess:
			return invalidRequest("Only resources with owner managed accessed can have policies")
		case len(intersect(p.Scopes, r.Scopes)) < len(p.Scopes):
			return invalidRequest("Some of the scopes [%s] are not valid for resource [%s]", strings.Join(p.Scopes, ", "), r.ID)
		case isPolicyNameTaken(x, r.Owner, p):
			return refuse(http.StatusConflict, "conflict", "Policy with name [%s] already exists", p.Name)
		case i >= 0:
			r.Policies[i] = p
		case len(r.Policies) >= maxPoliciesPerResource:
			return overLimit("A resource may have at most %d policies.", maxPoliciesPerResource)
		default:
			r.Policies = append(r.Policies, p)
		}
		return nil
	})
	if errors.Is(err, store.ErrNotFound) {
		return p, errNoPolicy
	}
	return p, err
}

// isPolicyNameTaken looks at one owner's policies only, so that a name tells nothing of another's.
func isPolicyNameTaken(x *index, owner string, p store.Policy) bool {
	return slices.ContainsFunc(x.find(term{ownedBy, owner}), func(r *record) bool {
		return slices.ContainsFunc(r.Policies, func(o store.Policy) bool { return o.Name == p.Name && o.ID != p.ID })
	})
}

func (s *Server) readPolicyForm(c *call, on *record) (store.Policy, error) {
	var body policyForm
	if err := c.decode(&body); err != nil {
		return store.Policy{}, err
	}
	p := store.Policy{
		Name: body.Name, Description: body.Description, Scopes: sortedSet(body.Scopes), Roles: sortedSet(body.Roles),
		Clients: sortedSet(body.Clients), Condition: body.Condition, Strategy: cmp.Or(body.Strategy, "UNANIMOUS"),
	}
	if err := s.checkPolicyForm(&body, on); err != nil {
		return p, err
	}
	for _, group := range body.Groups {
		p.Groups = append(p.Groups, "/"+strings.TrimPrefix(group, "/"))
	}
	for _, value := range body.Users {
		subject, err := s.user(c.Context(), value)
		if errors.Is(err, errNoUser) {
			return p, invalidRequest("users: %v", err)
		} else if err != nil {
			return p, err
		}
		p.Subjects = append(p.Subjects, subject)
	}
	p.Groups, p.Subjects = sortedSet(p.Groups), sortedSet(p.Subjects)
	return p, nil
}

func (s *Server) checkPolicyForm(body *policyForm, on *record) error {
	_, knownStrategy := strategies[body.Strategy]
	isCondition := func(p pdp.Policy) bool {
		_, script := p.Rule.(pdp.ScriptRule)
		return script && p.Name == body.Condition
	}
	switch {
	case body.Strategy != "" && !knownStrategy:
		return invalidRequest("decisionStrategy must be UNANIMOUS, AFFIRMATIVE or CONSENSUS")
	case body.Logic != "" && body.Logic != "POSITIVE":
		// Keycloak ignores it, and so shares with those whom the owner meant to exclude.
		return invalidRequest("logic must be POSITIVE")
	case slices.ContainsFunc(body.Resources, func(id string) bool { return id != on.ID }):
		return invalidRequest("resources may name only the resource that the policy is on")
	case body.Condition != "" && !slices.ContainsFunc(s.o.Engine.Model().Policies, isCondition):
		return invalidRequest("condition must be the name of a script policy in the policy file")
	}
	return cmp.Or(
		checkNames("name", body.Name), checkNames("scopes", body.Scopes...), checkNames("users", body.Users...),
		checkNames("roles", body.Roles...), checkNames("groups", body.Groups...), checkNames("clients", body.Clients...),
		checkText("description", maxURIBytes, strings.ReplaceAll(body.Description, "\n", " ")),
	)
}

func (s *Server) listPolicies(c *call) error {
	query, err := c.readQuery()
	if err != nil {
		return err
	}
	resources := c.index.find(term{ownedBy, c.owner()})
	resource, scope, hasName := query.Get("resource"), query.Get("scope"), containing(query.Get("name"))
	if resource != "" {
		resources = slices.DeleteFunc(resources, func(r *record) bool { return r.ID != resource && r.Name != resource })
	}
	if resource != "" && len(resources) == 0 && c.index.get(resource) == nil || scope != "" && !c.index.knowsScope(scope) {
		return c.finish(http.StatusNoContent, nil)
	}
	var found []store.Policy
	for _, r := range resources {
		for _, p := range r.Policies {
			if hasName(p.Name) && (scope == "" || slices.Contains(p.Scopes, scope)) {
				found = append(found, p)
			}
		}
	}
	slices.SortFunc(found, func(a, b store.Policy) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	if found, err = page(query, found); err != nil {
		return err
	}
	shown := make([]policyForm, len(found))
	for i, p := range found {
		if shown[i], err = s.showPolicy(c.Context(), c.owner(), p); err != nil {
			return err
		}
	}
	return c.reply(http.StatusOK, shown)
}

func (s *Server) replyPolicy(c *call, r *record, p store.Policy) error {
	shown, err := s.showPolicy(c.Context(), r.Owner, p)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, shown)
}

// showPolicy gives users by name, as Keycloak does, but only where sending the name back
// would mean the same user.
func (s *Server) showPolicy(ctx context.Context, owner string, p store.Policy) (policyForm, error) {
	shown := policyForm{
		ID: p.ID, Name: p.Name, Description: p.Description, Type: "uma", Owner: s.ownerID(owner), Scopes: append([]string{}, p.Scopes...),
		Roles: p.Roles, Groups: p.Groups, Clients: p.Clients, Condition: p.Condition, Logic: "POSITIVE", Strategy: p.Strategy,
	}
	names, err := s.usernames(ctx, p.Subjects)
	if err != nil {
		return shown, err
	}
	for _, subject := range p.Subjects {
		meant, err := s.user(ctx, names[subject])
		if err != nil && !errors.Is(err, errNoUser) {
			return shown, err
		}
		if meant == subject {
			subject = names[subject]
		}
		shown.Users = append(shown.Users, subject)
	}
	return shown, nil
}
