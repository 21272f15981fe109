package uma

import (
	"net/http"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// An item is one resource to evaluate.
type item struct {
	resource *record
	// scopes is empty only for a resource without any.
	scopes []string
	under  *circumstances
}

// A plan turns a token request into items.
type plan struct {
	server  *Server
	request *tokenRequest
	limit   int
	// budget is how many more resources may be looked at, so that repeating a wide
	// selection costs little more than making it once.
	budget int

	items []item
	// place finds a resource among the items.
	place map[string]int
	// wanted holds, for each permission that was asked for, the items that would meet it.
	wanted [][]item
}

func (s *Server) plan(r *tokenRequest) (*plan, error) {
	limit, err := number(r.form, "response_permissions_limit", 0)
	if err != nil {
		return nil, err
	}
	if limit <= 0 || limit > maxItems {
		limit = maxItems + 1 // enough to notice that there are too many
	}
	p := &plan{server: s, request: r, limit: limit, budget: 100*maxItems + 4*r.index.registered(), place: map[string]int{}}
	switch permissions := r.form["permission"]; {
	case r.ticket != nil:
		for _, asked := range r.ticket.Permissions {
			p.want(p.byEntry(asked, r.under))
		}
	case len(permissions) > maxItems:
		return nil, invalidRequest("A request may have at most %d permissions", maxItems)
	case len(permissions) > 0:
		for _, permission := range permissions {
			if err := p.addPermission(permission); err != nil && p.budget >= 0 {
				return nil, err
			}
		}
	case r.form.Get("rpt") == "":
		p.want(p.everything())
	}
	if r.previous != nil {
		p.addPrevious()
	}
	if len(p.items) > maxItems || p.budget < 0 {
		return nil, invalidRequest("The request covers more than %d resources: name some, or set response_permissions_limit", maxItems)
	}
	return p, nil
}

func (p *plan) find(t term) []*record {
	if p.budget -= p.request.index.count(t); p.budget < 0 {
		return nil
	}
	return p.request.index.find(t)
}

// addPermission reads `resource`, `resource#scope,scope` or `#scope`.
func (p *plan) addPermission(permission string) error {
	form := p.request.form
	name, list, _ := strings.Cut(permission, "#")
	asked := slices.AppendSeq(strings.Fields(form.Get("scope")), strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }))
	if len(asked) > maxListLength {
		return invalidRequest("A permission may have at most %d scopes", maxListLength)
	}
	scopes := slices.DeleteFunc(sortedSet(asked), func(scope string) bool { return !p.request.index.knowsScope(scope) })
	if len(asked) > 0 && len(scopes) == 0 {
		return refuse(http.StatusBadRequest, "invalid_scope", "One of the given scopes [%.255s] is invalid", strings.Join(asked, ", "))
	}
	switch format := strings.ToLower(form.Get("permission_resource_format")); {
	case format != "" && format != "id" && format != "uri":
		return invalidRequest("permission_resource_format must be id or uri")
	case name == "" && len(scopes) == 0:
		return invalidRequest("A permission must name a resource or a scope")
	case name == "":
		p.want(p.byEntry(wire.Entry{Scopes: scopes}, p.request.under))
		return nil
	case format == "uri":
		return p.addURI(name, scopes)
	}
	return p.addNamed(name, scopes)
}

func (p *plan) addURI(uri string, scopes []string) error {
	found := p.find(uriTerm(uri))
	if len(found) == 0 && flag(p.request.form, "permission_resource_matching_uri", false) {
		found = p.request.index.bestMatch(uri)
	}
	if len(found) == 0 {
		return refuse(http.StatusBadRequest, "invalid_resource", "Resource with uri [%.255s] does not exist.", uri)
	}
	p.want(p.itemsOf(found, scopes, p.request.under))
	return nil
}

// addNamed takes an id, a selection by type, or a name.
func (p *plan) addNamed(name string, scopes []string) error {
	r := p.request
	byID := r.index.get(name)
	if byID != nil && byID.Name != name {
		p.want(p.itemsOf([]*record{byID}, scopes, r.under))
		return nil
	}
	if found, ok := p.byType(name); ok {
		p.want(p.itemsOf(found, scopes, r.under))
		return nil
	}
	found := p.find(nameTerm("", name))
	if subject := r.owner(); subject != "" {
		found = append(found, p.find(nameTerm(subject, name))...)
	}
	if byID != nil && !slices.Contains(found, byID) {
		found = append(found, byID)
	}
	items := append(p.itemsOf(found, scopes, r.under), p.shared(name, scopes)...)
	if len(items) == 0 && len(p.items) == 0 && r.user != nil {
		return refuse(http.StatusBadRequest, "invalid_resource", "Resource with id [%.255s] does not exist.", name)
	}
	p.want(items)
	return nil
}

func (p *plan) byType(name string) (found []*record, ok bool) {
	selection, resourceType, _ := strings.Cut(name, ":")
	var keep func(owner string) bool
	switch selection {
	case "resource-type":
		keep = func(owner string) bool { return owner == "" }
	case "resource-type-any":
		keep = func(string) bool { return true }
	case "resource-type-instance":
		keep = func(owner string) bool { return owner != "" }
	case "resource-type-owner":
		keep = func(owner string) bool { return owner == p.request.owner() }
	default:
		return nil, false
	}
	return slices.DeleteFunc(p.find(term{ofType, resourceType}), func(r *record) bool { return !keep(r.Owner) }), true
}

// byEntry takes a resource by its id alone, or without one every resource with one of the scopes.
func (p *plan) byEntry(asked wire.Entry, under *circumstances) []item {
	var found []*record
	if asked.ResourceID == "" {
		for _, scope := range asked.Scopes {
			found = append(found, p.find(term{withScope, scope})...)
		}
	} else if r := p.request.index.get(asked.ResourceID); r != nil {
		found = append(found, r)
	}
	return p.itemsOf(found, asked.Scopes, under)
}

// everything is the app's own resources, the caller's, and those shared with the caller.
func (p *plan) everything() []item {
	r := p.request
	var own []item
	if subject := r.owner(); subject != "" {
		own = p.itemsOf(p.find(term{ownedBy, subject}), nil, r.under)
	}
	return slices.Concat(own, p.itemsOf(p.find(term{ownedBy, ""}), nil, r.under), p.shared("", nil))
}

// shared returns what grants give the caller, of the resources with a name or of all.
func (p *plan) shared(name string, scopes []string) []item {
	subject := p.request.owner()
	var items []item
	for _, r := range p.find(term{askedBy, subject}) {
		granted, ok := r.grantedTo(subject)
		if len(scopes) > 0 {
			granted = intersect(granted, scopes)
			ok = len(granted) > 0
		}
		if ok && (name == "" || r.Name == name) {
			items = append(items, p.itemsOf([]*record{r}, granted, p.request.under)...)
		}
	}
	slices.SortFunc(items, func(a, b item) int { return byName(a.resource, b.resource) })
	return items
}

// itemsOf drops the resources that have none of the scopes. Without scopes it takes all of each resource's.
func (p *plan) itemsOf(resources []*record, scopes []string, under *circumstances) []item {
	if len(resources) <= maxItems { // beyond that the order is not worth its cost
		slices.SortFunc(resources, byName)
	}
	var items []item
	seen := map[*record]bool{}
	for _, r := range resources {
		if len(items) == p.limit {
			break
		}
		effective := p.server.o.Engine.Scopes(r.judged)
		if len(scopes) > 0 {
			effective = intersect(effective, scopes)
		}
		if !seen[r] && (len(scopes) == 0 || len(effective) > 0) {
			items, seen[r] = append(items, item{r, effective, under}), true
		}
	}
	return items
}

// addPrevious has the entries of the RPT that is being extended evaluated afresh.
func (p *plan) addPrevious() {
	r := p.request
	renewed := map[*circumstances]*circumstances{}
	for _, old := range r.previous.entries {
		under, ok := renewed[old.under]
		if !ok {
			under = &circumstances{Client: r.under.Client, UserAgent: r.under.UserAgent}
			if r.previous.identity.Subject == r.who.Subject {
				under.Params, under.Configured, under.Pushed = old.under.Params, old.under.Configured, r.unreserved(old.under.Pushed)
			}
			renewed[old.under] = under
		}
		p.add(p.byEntry(old.Entry, under))
	}
}

func (p *plan) want(items []item) {
	p.wanted = append(p.wanted, items)
	p.add(items)
}

// add keeps one item for each resource.
func (p *plan) add(items []item) {
	for _, it := range items {
		if i, ok := p.place[it.resource.ID]; ok {
			p.items[i].scopes = sortedSet(slices.Concat(p.items[i].scopes, it.scopes))
		} else if len(p.items) < p.limit {
			p.place[it.resource.ID] = len(p.items)
			p.items = append(p.items, it)
		}
	}
}

// metBy reports whether every permission that was asked for got something, so that
// the entries of an earlier RPT do not pass for a success.
func (p *plan) metBy(entries []entry) bool {
	for _, items := range p.wanted {
		if !slices.ContainsFunc(items, func(it item) bool { return holds(entries, it.resource.ID, it.scopes) }) {
			return false
		}
	}
	return true
}
