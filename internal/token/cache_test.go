package token

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestCachedTokenExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStub()
		v, raw := s.verifier(t), s.sign(object{"exp": time.Now().Unix() + 10})
		first := must(v.Verify(t.Context(), raw))
		time.Sleep(14 * time.Second)
		if must(v.Verify(t.Context(), raw)) != first {
			t.Error("the token was verified twice")
		}
		time.Sleep(time.Second)
		want(t, v, raw, "expired")
	})
}

func TestCachedTokenAllocatesNothing(t *testing.T) {
	s := newStub()
	v, raw, ctx := s.verifier(t), s.sign(nil), t.Context()
	if n := testing.AllocsPerRun(100, func() { must(v.Verify(ctx, raw)) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestCacheIsBounded(t *testing.T) {
	s := newStub()
	v := s.verifier(t, func(c *Config) { c.CacheSize = 10 })
	for _, c := range []struct{ padding, entries int }{{0, 10}, {12 << 10, 3}, {0, 10}} {
		for i := range 30 {
			want(t, v, s.sign(object{"jti": strconv.Itoa(i), "pad": strings.Repeat("x", c.padding)}), accepted)
		}
		if n := v.verified.entries.Len(); n != c.entries {
			t.Errorf("%d entries of %d bytes, want %d", n, c.padding, c.entries)
		}
	}
}

func TestConfiguredClaims(t *testing.T) {
	s := newStub()
	v := s.verifier(t, func(c *Config) { c.UsernameClaim, c.RolesClaims, c.GroupsClaim = "upn", []string{"app.roles"}, "teams" })
	got := must(v.Verify(t.Context(), s.sign(object{"upn": "alice", "app": object{"roles": []string{"r"}}, "teams": []string{"g"}})))
	if got.Username != "alice" || !slices.Equal(got.Roles, []string{"r"}) || !slices.Equal(got.Groups, []string{"g"}) {
		t.Errorf("got %+v", got)
	}
}
