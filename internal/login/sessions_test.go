package login

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/store"
)

func TestBadCookiesAreNobody(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica().browser(t).signIn("alice")
	good, stale := b.cookies()[0].Value, string(newSecret(loginMark))
	for _, value := range []string{"", "x", good[:43], good + "A", pendingMark + good[1:], stale} {
		b.withCookie(value).is("")
	}
	name := b.to.cookieName
	b.want(b.to.browser(t).get("/", "Cookie", `x={"a"; `+name+"="+stale+"; "+name+"="+good), http.StatusOK, "alice")
}

func TestDamagedRowEndsTheLogin(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t).signIn("alice")
	if err := b.to.o.Store.ReleaseLogin(t.Context(), b.handle().id, 0, []byte("x")); err != nil {
		t.Fatal(err)
	}
	b.via(w.replica()).is("")
}

func TestLifetimes(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	short := func(o *Options) { o.Config.IdleTimeout, o.Config.Lifetime = 100*time.Second, 4*time.Minute }
	one, two := w.replica(short), w.replica(short)
	idle, busy := one.browser(t).signIn("alice"), one.browser(t).signIn("bob")
	for range 3 {
		w.skip(60 * time.Second)
		busy.via(two).is("bob")
		two.settle(t)
	}
	busy.is("bob")
	idle.is("")
	w.skip(60 * time.Second)
	busy.is("")
	busy.via(two).is("")
	busy.via(w.replica()).is("")

	// A new replica sweeps at once.
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		_, err := one.o.Store.Login(t.Context(), idle.handle().id)
		if errors.Is(err, store.ErrNotFound) {
			break
		}
		if time.Now().After(deadline) {
			t.Fatalf("the expired login is not swept: %v", err)
		}
	}
}

func TestShorterLifetimeHoldsForOldLogins(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t).signIn("alice")
	w.skip(time.Minute)
	b.via(w.replica()).is("alice")
	b.via(w.replica(func(o *Options) { o.Config.Lifetime = time.Minute })).is("")
}

func TestSignedInRequestDoesNotReadTheStore(t *testing.T) {
	t.Parallel()
	b := newWorld(t).replica().browser(t).signIn("alice")
	if err := b.to.o.Store.ReleaseLogin(t.Context(), b.handle().id, 0, []byte("unreadable")); err != nil {
		t.Fatal(err)
	}
	b.is("alice")
}

func TestLostStoreIsAnOutage(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	db := must(store.Open(t.Context(), w.dsn))
	b := w.replica(func(o *Options) { o.Store = db }).browser(t).signIn("alice")
	if err := db.Close(); err != nil || b.to.sessions.feed.Sync(t.Context()) == nil {
		t.Fatalf("the store is not lost: %v", err)
	}
	b.want(b.get("/"), http.StatusServiceUnavailable, "store")
	b.want(b.get(logoutPath), http.StatusServiceUnavailable, "")
	b.via(w.replica()).is("alice")
}

func TestLoadThatALogoutOvertakesIsNotKept(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	b := w.replica().browser(t).signIn("alice")
	reached, proceed := make(chan struct{}), make(chan struct{})
	var armed atomic.Bool
	swept := make(chan struct{})
	noteSweep := sync.OnceFunc(func() { close(swept) })
	slow := w.replica(func(o *Options) {
		now := o.now
		o.now = func() time.Time {
			// The first sweep asks the time, and then the load, right after it has read the row.
			if armed.CompareAndSwap(true, false) {
				close(reached)
				<-proceed
			}
			noteSweep()
			return now()
		}
	})
	<-swept
	armed.Store(true)
	l := slow.sessions.begin(b.handle(), false)
	<-reached
	if err := slow.sessions.end(t.Context(), b.handle()); err != nil {
		t.Error(err)
	}
	b.via(slow).is("")
	close(proceed)
	<-l.done
	b.via(slow).is("")
}

func BenchmarkIdentify(b *testing.B) {
	signedIn := newWorld(b).replica().browser(b).signIn("alice")
	r := enforcer.Request{HTTP: httptest.NewRequest(http.MethodGet, site, nil), Secure: true}
	r.HTTP.AddCookie(signedIn.cookies()[0])
	for b.Loop() {
		if must(signedIn.to.Identify(b.Context(), r)).Identity == nil {
			b.Fatal("signed out")
		}
	}
}
