package login

import (
	"errors"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/store"
)

func TestOneRefreshAcrossReplicas(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	replicas := []*replica{w.replica(), w.replica()}
	b := replicas[0].browser(t).signIn("alice")
	for round := 1; round <= 3; round++ {
		old := b.is("alice")
		w.skip(tokenLife)
		var all sync.WaitGroup
		for i := range 50 {
			all.Go(func() {
				if b.via(replicas[i%2]).is("alice") == old {
					t.Error("an expired token was used")
				}
			})
		}
		all.Wait()
		if n := w.idp.Calls(idp.Token) - 1; n != round {
			t.Fatalf("%d refreshes after %d expiries", n, round)
		}
	}
}

func TestRefreshAheadBringsNewRoles(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t).signIn("alice")
	w.idp.SetUser(lasting(idp.User{Name: "alice", Roles: []string{"finance"}}))
	b.want(b.get(mePath), http.StatusOK, `"roles":["user"]`)
	w.skip(tokenLife - maxMargin)
	b.is("alice")
	b.to.settle(t)
	if n := w.idp.Calls(idp.Token); n != 2 {
		t.Errorf("%d grants before the token has expired", n)
	}
	b.want(b.get(mePath), http.StatusOK, `"roles":["finance"]`)
}

func TestRefusedRefreshEndsTheLogin(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]func(*world){
		"signed out":     func(w *world) { _ = w.idp.SignOut(t.Context(), "alice") },
		"another person": func(w *world) { w.idp.SetUser(lasting(idp.User{Name: "alice", Claims: idp.Claims{"sub": "x"}})) },
		"not for us":     func(w *world) { w.idp.SetUser(lasting(idp.User{Name: "alice", Claims: idp.Claims{"azp": "x"}})) },
	} {
		w := newWorld(t)
		b := w.replica().browser(t).signIn("alice")
		change(w)
		w.skip(tokenLife)
		b.is("")
		if _, err := b.to.o.Store.Login(t.Context(), b.handle().id); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("%s: the login is still stored: %v", name, err)
		}
	}
}

func TestOutageNeitherEndsALoginNorExtendsAToken(t *testing.T) {
	t.Parallel()
	for _, set := range []func(*world, bool){
		func(w *world, down bool) { w.idp.SetDown(down) },
		func(w *world, down bool) {
			w.idp.SetClient(idp.Client{ID: idp.ClientID, Secret: map[bool]string{true: "changed", false: idp.ClientSecret}[down]})
		},
	} {
		w := newWorld(t)
		b := w.replica().browser(t).signIn("alice")
		set(w, true)
		w.skip(tokenLife - maxMargin)
		b.is("alice")
		b.to.settle(t)
		w.skip(maxMargin)
		calls, began := w.idp.Calls(idp.Token), time.Now()
		for range 20 {
			b.want(b.get("/"), http.StatusServiceUnavailable, "refreshing")
		}
		if n := w.idp.Calls(idp.Token) - calls; n > 1+int(time.Since(began)/retryAfter) {
			t.Errorf("20 requests made %d attempts", n)
		}
		set(w, false)
		w.skip(retryAfter)
		b.is("alice")
	}
}

func TestLeaseOfADeadReplicaRunsOut(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t).signIn("alice")
	w.skip(tokenLife)
	must(b.to.o.Store.LeaseLogin(t.Context(), b.handle().id, 0, b.to.o.now().Add(10*time.Minute)))
	hasty := b.via(w.replica(func(o *Options) { o.OIDC.Timeout = 200 * time.Millisecond }))
	if a := hasty.get("/"); a.status != http.StatusServiceUnavailable || w.idp.Calls(idp.Token) != 1 {
		t.Errorf("under another's lease: %d, after %d grants", a.status, w.idp.Calls(idp.Token))
	}
	hasty.to.Close()
	w.skip(10 * time.Minute)
	b.is("alice")
}

func TestWithdrawnKeyCostsOnlyARefresh(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t).signIn("alice")
	old := b.is("alice")
	if err := w.idp.RotateKey(); err != nil {
		t.Fatal(err)
	}
	w.idp.WithdrawOldKeys()
	b.to.browser(t).signIn("bob")
	if b.is("alice") == old {
		t.Error("the withdrawn key's token is still in use")
	}
}

func TestLoginWithoutARefreshTokenEndsWithItsToken(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t).signIn("alice")
	h, db := b.handle(), b.to.o.Store
	kept := must(h.open(must(db.Login(t.Context(), h.id)).Sealed))
	kept.Refresh = ""
	if err := db.ReleaseLogin(t.Context(), h.id, 0, must(h.seal(kept))); err != nil {
		t.Fatal(err)
	}
	w.skip(tokenLife - maxMargin)
	b.is("alice")
	w.skip(maxMargin)
	b.is("")
}
