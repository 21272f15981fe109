package uma

import (
	"errors"
	"testing"
)

func TestTheOperatorSearchesAndRevokes(t *testing.T) {
	f := newFixture(t)
	id := f.album("1", "alice")
	f.album("2", "bob")
	grant := f.share(id, "bob", "view")
	policy := f.api("POST", policiesPath+"/"+id, alice, object{"name": "p", "users": []string{"carol"}}).want(200).field("id")
	for text, want := range map[string]int{"": 2, "ALBUM": 2, "/album/2": 1, "alice": 1, "bob-id": 1, id: 1, "office": 0} {
		page, total, err := f.Search(t.Context(), text, 0, 1)
		must(t, err)
		same(t, "page and total for "+text, []int{len(page), total}, []int{min(want, 1), want})
	}
	listing, err := f.Describe(t.Context(), id)
	must(t, err)
	same(t, "names", listing.Usernames, map[string]string{"alice-id": "alice", "bob-id": "bob", "carol-id": "carol"})

	for share, user := range map[string]string{grant: bob, policy: carol} {
		f.visit("GET", "/album/1", user, 200)
		must(t, f.Revoke(t.Context(), share))
		f.visit("GET", "/album/1", user, 401)
		if err := f.Revoke(t.Context(), share); !errors.Is(err, ErrNotFound) {
			t.Errorf("revoking twice: %v", err)
		}
	}
}
