package storetest

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

// UMA checks what the UMA server relies on.
func UMA(t *testing.T, db Database) {
	for name, test := range map[string]func(*testing.T, string){
		"a resource's life":                  resourceLife,
		"names are unique for each owner":    resourceNames,
		"apps are kept apart":                appsApart,
		"replicas lose none of their writes": parallelUpdates,
		"replicas agree on one key":          oneKey,
		"users":                              users,
		"a feed needs no prompting":          feedPolls,
		"a feed notices a lost log":          feedResets,
		"an outage is signalled":             feedOutage,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, db(t))
		})
	}
}

// A replica is one process's view of an app.
type replica struct {
	*store.UMA
	feed *store.Feed

	mu        sync.Mutex
	resources map[string]*store.Resource
	keys      []store.Key
}

func newReplica(t *testing.T, dsn, clientID string) *replica {
	t.Helper()
	u, err := Open(t, dsn).UMA(t.Context(), "photos", clientID)
	must(t, err)
	r := &replica{UMA: u}
	r.feed, err = u.Watch(t.Context(), r)
	must(t, err)
	t.Cleanup(r.feed.Close)
	return r
}

func (r *replica) ResourceChanged(id string, resource *store.Resource) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.resources[id] = resource
}

func (r *replica) ResourcesReset(resources []*store.Resource) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.resources = map[string]*store.Resource{}
	for _, resource := range resources {
		r.resources[resource.ID] = resource
	}
}

func (r *replica) KeysChanged(keys []store.Key) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.keys = keys
}

func (r *replica) cached(id string) *store.Resource {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.resources[id]
}

// wantAlbum checks the resource with the id of album.
func (r *replica) wantAlbum(t *testing.T, want *store.Resource) {
	t.Helper()
	must(t, r.feed.Sync(t.Context()))
	if got := r.cached("42"); !reflect.DeepEqual(got, want) {
		t.Errorf("the resource is\n%+v, want\n%+v", got, want)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// album has a value in every field.
func album() *store.Resource {
	return &store.Resource{
		ID: "42", Owner: "alice-id", Name: "Zoë's 夏", DisplayName: "Summer", Type: "album", IconURI: "/icons/42.png",
		URIs: []string{"/album/42"}, Scopes: []string{"delete", "view"}, OwnerManagedAccess: true,
		Attributes: map[string][]string{"tags": {"sea", "a\x00b"}},
		Grants: []store.Grant{
			{ID: "g1", Requester: "bob-id", Scope: "view", Granted: true}, {ID: "g2", Requester: "carol-id", Scope: "delete"},
		},
		Policies: []store.Policy{{
			ID: "p1", Name: "Family", Description: "For the family", Scopes: []string{"view"}, Subjects: []string{"bob-id"},
			Roles: []string{"user"}, Groups: []string{"/family"}, Clients: []string{"photoz"}, Condition: "Daytime", Strategy: "AFFIRMATIVE",
		}},
	}
}

func edit(r *store.Resource) error {
	r.Name, r.Type, r.Grants, r.Policies[0].Roles = "Winter", "", r.Grants[1:], nil
	r.Grants[0].Granted = true
	return nil
}

func resourceLife(t *testing.T, dsn string) {
	a, b := newReplica(t, dsn, "photoz"), newReplica(t, dsn, "photoz")
	must(t, a.CreateResource(t.Context(), album()))
	b.wantAlbum(t, album())

	refusal := errors.New("refused")
	wantError(t, a.UpdateResource(t.Context(), "42", func(r *store.Resource) error { return errors.Join(edit(r), refusal) }), refusal)
	b.wantAlbum(t, album())

	edited := album()
	must(t, errors.Join(edit(edited), a.UpdateResource(t.Context(), "42", edit)))
	b.wantAlbum(t, edited)
	newReplica(t, dsn, "photoz").wantAlbum(t, edited)

	wantError(t, a.DeleteResource(t.Context(), "42", "bob-id"), store.ErrNotFound)
	must(t, a.DeleteResource(t.Context(), "42", "alice-id"))
	b.wantAlbum(t, nil)
	wantError(t, a.UpdateResource(t.Context(), "42", edit), store.ErrNotFound)

	successor := &store.Resource{ID: "42", Name: "Inherits no sharing"}
	must(t, a.CreateResource(t.Context(), successor))
	b.wantAlbum(t, successor)
	wantError(t, a.UpdateResource(t.Context(), "", edit), store.ErrNotFound)
}

func resourceNames(t *testing.T, dsn string) {
	a := newReplica(t, dsn, "photoz")
	create := func(id, owner, name string) error {
		return a.CreateResource(t.Context(), &store.Resource{ID: id, Owner: owner, Name: name})
	}
	must(t, errors.Join(create("1", "alice", "Summer"), create("2", "bob", "Summer"), create("3", "alice", "summer")))
	wantError(t, create("4", "alice", "Summer"), store.ErrDuplicate)
	wantError(t, create("1", "carol", "Spring"), store.ErrDuplicate)
	wantError(t, a.UpdateResource(t.Context(), "3", func(r *store.Resource) error {
		r.Name = "Summer"
		return nil
	}), store.ErrDuplicate)
}

func appsApart(t *testing.T, dsn string) {
	photoz, shop := newReplica(t, dsn, "photoz"), newReplica(t, dsn, "shop")
	must(t, errors.Join(photoz.CreateResource(t.Context(), album()), photoz.PutUser(t.Context(), "alice-id", "alice")))
	shop.wantAlbum(t, nil)
	wantError(t, shop.DeleteResource(t.Context(), "42", "alice-id"), store.ErrNotFound)
	_, err := shop.Username(t.Context(), "alice-id")
	wantError(t, err, store.ErrNotFound)

	must(t, shop.CreateResource(t.Context(), album()))
	must(t, shop.UpdateResource(t.Context(), "42", func(r *store.Resource) error {
		r.Grants, r.Policies = nil, nil
		return nil
	}))
	newReplica(t, dsn, "photoz").wantAlbum(t, album())
}

func parallelUpdates(t *testing.T, dsn string) {
	replicas := []*replica{newReplica(t, dsn, "photoz"), newReplica(t, dsn, "photoz")}
	must(t, replicas[0].CreateResource(t.Context(), &store.Resource{ID: "1", Name: "Counter"}))
	const writes = 16
	var writers sync.WaitGroup
	for i := range writes {
		writers.Go(func() {
			wantError(t, replicas[i%2].UpdateResource(t.Context(), "1", func(r *store.Resource) error {
				r.Scopes = append(r.Scopes, fmt.Sprint(i))
				return nil
			}), nil)
		})
	}
	writers.Wait()
	for _, r := range replicas {
		must(t, r.feed.Sync(t.Context()))
		if got := r.cached("1").Scopes; len(got) != writes {
			t.Errorf("of %d writes only these remain: %v", writes, got)
		}
	}
}

func oneKey(t *testing.T, dsn string) {
	replicas := []*replica{newReplica(t, dsn, "photoz"), newReplica(t, dsn, "photoz")}
	key := func(id string) []store.Key {
		return []store.Key{{ID: id, Sealed: []byte{0, 1, 0xff}, SignsFrom: time.UnixMilli(1_800_000_000_123)}}
	}
	var starters sync.WaitGroup
	for i, r := range replicas {
		starters.Go(func() {
			wantError(t, r.RotateKeys(t.Context(), func(keys []store.Key) (add, remove []store.Key) {
				if len(keys) > 0 {
					return nil, nil
				}
				return key(fmt.Sprint(i)), nil
			}), nil)
		})
	}
	starters.Wait()
	must(t, replicas[0].RotateKeys(t.Context(), func(keys []store.Key) (add, remove []store.Key) { return key("next"), keys[:1] }))
	must(t, replicas[1].feed.Sync(t.Context()))
	if got := replicas[1].keys; !reflect.DeepEqual(got, key("next")) {
		t.Errorf("keys are %+v, want only the next", got)
	}
}

func users(t *testing.T, dsn string) {
	a := newReplica(t, dsn, "photoz")
	for _, seen := range [][2]string{{"1", "alice"}, {"2", "bob"}, {"1", "alicia"}, {"3", "bob"}} {
		must(t, a.PutUser(t.Context(), seen[0], seen[1]))
	}
	for name, want := range map[string][]string{"alice": nil, "alicia": {"1"}, "Alicia": nil, "bob": {"2", "3"}} {
		got, err := a.Subjects(t.Context(), name)
		if slices.Sort(got); err != nil || !slices.Equal(got, want) {
			t.Errorf("Subjects(%q) = %v, %v; want %v", name, got, err, want)
		}
	}
}

func feedPolls(t *testing.T, dsn string) {
	a, b := newReplica(t, dsn, "photoz"), newReplica(t, dsn, "photoz")
	must(t, a.CreateResource(t.Context(), album()))
	await(t, "the other replica", func() bool { return b.cached("42") != nil })
}

// A restored backup can be written to until its log is as long as the one that was lost.
func feedResets(t *testing.T, dsn string) {
	a := newReplica(t, dsn, "photoz")
	must(t, a.CreateResource(t.Context(), album()))
	a.wantAlbum(t, album())
	Exec(t, dsn, `DELETE FROM pep_uma_resources; UPDATE pep_changes SET stamp = 7`)
	a.wantAlbum(t, nil)
}

func feedOutage(t *testing.T, dsn string) {
	a := newReplica(t, dsn, "photoz")
	must(t, a.feed.Fresh(t.Context()))
	Exec(t, dsn, `ALTER TABLE pep_changes RENAME TO away`)
	await(t, "the outage", func() bool { return a.feed.Fresh(t.Context()) != nil && a.feed.Err() != nil })
	if a.CreateResource(t.Context(), album()) == nil {
		t.Error("a write that no replica can learn of was acknowledged")
	}
	Exec(t, dsn, `ALTER TABLE away RENAME TO pep_changes`)
	await(t, "the recovery", func() bool { return a.feed.Fresh(t.Context()) == nil })
	a.wantAlbum(t, nil)
}
