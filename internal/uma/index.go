package uma

import (
	"log/slog"
	"slices"
	"sync"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/store"
	"github.com/pep-proxy/pep-proxy/pathmatch"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// An index holds the policy file's resources and the registered ones. One goroutine
// changes it; any may read it.
type index struct {
	state *enforcer.State
	// fixed holds the policy file's resources, and scopes the scopes that it declares.
	fixed  map[term]*record
	scopes []pdp.Scope
	log    *slog.Logger

	mu       sync.RWMutex
	byID     map[string]*record
	byTerm   map[term][]*record
	patterns pathmatch.Table[*record]
}

// A term is something by which resources are looked up.
type term struct {
	kind  termKind
	value string
}

type termKind uint8

const (
	named     termKind = iota // the owner and the name
	ownedBy                   // a subject, or "" for the app
	ofType                    // a type
	withScope                 // one of the resource's own scopes
	atURI                     // a URI, folded
	askedBy                   // the requester of a grant, pending or not
	holding                   // the id of a grant or a policy
)

func nameTerm(owner, name string) term { return term{named, owner + "\x00" + name} }

func uriTerm(uri string) term { return term{atURI, pathmatch.Fold(plainPath(uri))} }

// terms returns each term that finds the record, once.
func (r *record) terms() map[term]bool {
	terms := map[term]bool{nameTerm(r.Owner, r.Name): true, {ownedBy, r.Owner}: true}
	if r.Type != "" {
		terms[term{ofType, r.Type}] = true
	}
	for _, scope := range r.Scopes {
		terms[term{withScope, scope}] = true
	}
	for _, uri := range r.URIs {
		terms[uriTerm(uri)] = true
	}
	for _, g := range r.Grants {
		terms[term{askedBy, g.Requester}], terms[term{holding, g.ID}] = true, true
	}
	for _, p := range r.Policies {
		terms[term{holding, p.ID}] = true
	}
	return terms
}

func newIndex(engine *pdp.Engine, decider enforcer.Decider, log *slog.Logger) *index {
	x := &index{
		state: &enforcer.State{Catalog: enforcer.NewCatalog(engine.Resources()), Decider: decider},
		fixed: map[term]*record{}, scopes: engine.Model().Scopes, log: log,
		byID: map[string]*record{}, byTerm: map[term][]*record{},
	}
	for _, r := range engine.Resources() {
		fixed := fixedRecord(r)
		x.fixed[nameTerm(r.Owner, r.Name)] = fixed
		x.add(fixed)
	}
	return x
}

// set replaces a registered resource, or with nil removes it.
func (x *index) set(id string, resource *store.Resource) {
	x.mu.Lock()
	defer x.mu.Unlock()
	old := x.byID[id]
	if old != nil && old.fixed {
		x.log.Warn("a registered resource is ignored: one in the policy file has its id", "id", id)
		return
	}
	if old != nil {
		x.remove(old)
	}
	if resource == nil {
		x.state.Catalog.Delete(id)
		return
	}
	if x.fixed[nameTerm(resource.Owner, resource.Name)] != nil {
		// Dropping it would leave its URIs to a weaker route.
		x.log.Warn("a registered resource gives up its name to one in the policy file", "id", id, "name", resource.Name)
		resource.Name += " (" + id + ")"
	}
	r := registeredRecord(resource)
	x.add(r)
	x.state.Catalog.Put(r.judged)
}

func (x *index) add(r *record) {
	x.byID[r.ID] = r
	for t := range r.terms() {
		x.byTerm[t] = append(x.byTerm[t], r)
	}
	for _, p := range r.patterns() {
		x.patterns.Add(p, r)
	}
}

func (x *index) remove(r *record) {
	delete(x.byID, r.ID)
	for t := range r.terms() {
		records := x.byTerm[t]
		last := len(records) - 1
		records[slices.Index(records, r)] = records[last]
		records[last] = nil
		if x.byTerm[t] = records[:last]; last == 0 {
			delete(x.byTerm, t)
		}
	}
	for _, p := range r.patterns() {
		x.patterns.Remove(p, r)
	}
}

// get returns nil if no resource has the id.
func (x *index) get(id string) *record {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.byID[id]
}

// find returns the resources under a term, in no order, in a slice of their own.
func (x *index) find(t term) []*record {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return slices.Clone(x.byTerm[t])
}

// first returns a resource under a term, or nil.
func (x *index) first(t term) *record {
	x.mu.RLock()
	defer x.mu.RUnlock()
	if records := x.byTerm[t]; len(records) > 0 {
		return records[0]
	}
	return nil
}

func (x *index) count(t term) int {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return len(x.byTerm[t])
}

// all returns every resource, in no order, in a slice of its own.
func (x *index) all() []*record {
	x.mu.RLock()
	defer x.mu.RUnlock()
	records := make([]*record, 0, len(x.byID))
	for _, r := range x.byID {
		records = append(records, r)
	}
	return records
}

func (x *index) registered() int {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return len(x.byID) - len(x.fixed)
}

// bestMatch returns the app's own resource with the most specific pattern for a path.
func (x *index) bestMatch(uri string) []*record {
	path, err := pathmatch.Parse(uri)
	if err != nil {
		return nil
	}
	x.mu.RLock()
	defer x.mu.RUnlock()
	matches, err := pathmatch.Select(nil, path, pathmatch.Options{Case: pathmatch.Sensitive}, &x.patterns)
	if err != nil || len(matches) == 0 {
		return nil
	}
	// Another spelling of a path must not get past the resource that has it as its URI.
	literal := slices.DeleteFunc(slices.Clone(x.byTerm[uriTerm(matches[0].Path())]), func(r *record) bool { return r.Owner != "" })
	if len(literal) > 0 {
		return literal
	}
	return []*record{matches[0].Value}
}

func (x *index) knowsScope(name string) bool {
	return x.count(term{withScope, name}) > 0 || slices.ContainsFunc(x.scopes, func(s pdp.Scope) bool { return s.Name == name })
}

// pendingOf counts a requester's requests that no owner has answered.
func (x *index) pendingOf(requester string) int {
	n := 0
	for _, r := range x.find(term{askedBy, requester}) {
		for _, g := range r.Grants {
			if !g.Granted && g.Requester == requester {
				n++
			}
		}
	}
	return n
}
