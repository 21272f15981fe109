package storetest

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

// Logins checks the part of the contract that browser logins rest on.
func Logins(t *testing.T, db Database) {
	t.Helper()
	for name, check := range map[string]func(*testing.T, loginReplicas){
		"reads what was written": loginRoundTrip,
		"one lease at a time":    loginLease,
		"ends only those named":  loginEnding,
		"sweeps the expired":     loginSweep,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dsn := db(t)
			check(t, loginReplicas{Open(t, dsn), Open(t, dsn)})
		})
	}
}

type loginReplicas struct{ a, b *store.Store }

func loginTime(minutes int) time.Time {
	return time.UnixMilli(1_800_000_000_123 + int64(minutes)*60_000)
}

func loginOK(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (r loginReplicas) create(t *testing.T, id, subject, session string, minute int) store.Login {
	t.Helper()
	l := store.Login{
		ID: id, Subject: subject, Session: session, Sealed: []byte{0, 0xff, '\''}, LeasedUntil: time.UnixMilli(0),
		Created: loginTime(minute), Seen: loginTime(minute), Expires: loginTime(minute + 60),
	}
	loginOK(t, r.a.CreateLogin(t.Context(), l))
	return l
}

func (r loginReplicas) want(t *testing.T, want store.Login) {
	t.Helper()
	if got, err := r.b.Login(t.Context(), want.ID); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, %v; want %+v", got, err, want)
	}
}

func (r loginReplicas) exists(t *testing.T, id string) bool {
	t.Helper()
	_, err := r.b.Login(t.Context(), id)
	if !errors.Is(err, store.ErrNotFound) {
		loginOK(t, err)
	}
	return err == nil
}

func loginRoundTrip(t *testing.T, r loginReplicas) {
	l := r.create(t, "one", "alice", "s", 0)
	r.want(t, l)
	if r.a.CreateLogin(t.Context(), l) == nil {
		t.Error("an id was given twice")
	}
	l.Seen, l.Expires = loginTime(5), loginTime(65)
	loginOK(t, r.a.TouchLogin(t.Context(), l.ID, l.Seen, l.Expires))
	loginOK(t, r.a.TouchLogin(t.Context(), l.ID, loginTime(4), loginTime(64)))
	r.want(t, l)
}

func loginLease(t *testing.T, r loginReplicas) {
	ctx, l := t.Context(), r.create(t, "one", "alice", "s", 0)
	var winners atomic.Int32
	var all sync.WaitGroup
	for _, s := range slices.Repeat([]*store.Store{r.a, r.b}, 8) {
		all.Go(func() {
			if _, err := s.LeaseLogin(ctx, l.ID, 0, loginTime(1)); err == nil {
				winners.Add(1)
			} else if !errors.Is(err, store.ErrNotFound) {
				t.Error(err)
			}
		})
	}
	all.Wait()
	if winners.Load() != 1 {
		t.Fatalf("%d got the lease", winners.Load())
	}
	l.Version, l.LeasedUntil = 1, loginTime(1)
	r.want(t, l)

	// The first holder comes back after its lease has passed to another.
	second, err := r.b.LeaseLogin(ctx, l.ID, 1, loginTime(2))
	loginOK(t, err)
	if err := r.a.ReleaseLogin(ctx, l.ID, 1, []byte("stale")); !errors.Is(err, store.ErrNotFound) {
		t.Errorf("releasing a lost lease: %v", err)
	}
	loginOK(t, r.a.EndLoginAt(ctx, l.ID, 1))
	l.Version, l.LeasedUntil, l.Sealed = 3, time.UnixMilli(0), []byte("new")
	loginOK(t, r.b.ReleaseLogin(ctx, l.ID, second, l.Sealed))
	r.want(t, l)

	loginOK(t, r.a.EndLoginAt(ctx, l.ID, 3))
	if err := r.a.ReleaseLogin(ctx, l.ID, 3, l.Sealed); !errors.Is(err, store.ErrNotFound) || r.exists(t, l.ID) {
		t.Errorf("a release brought a login back: %v", err)
	}
}

type endedLogins struct {
	mu  sync.Mutex
	ids []string
}

func (*endedLogins) Reset(context.Context) error { return nil }

func (e *endedLogins) Changed(_ context.Context, ids []string) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.ids = append(e.ids, ids...)
	return nil
}

func loginEnding(t *testing.T, r loginReplicas) {
	ctx, ended := t.Context(), &endedLogins{}
	feed, err := r.b.WatchLogins(ctx, ended)
	loginOK(t, err)
	defer feed.Close()
	r.create(t, "desk", "alice", "s1", 0)
	r.create(t, "phone", "alice", "s2", 0)
	r.create(t, "no-sid", "alice", "", 0)
	r.create(t, "later", "alice", "", 9)
	r.create(t, "bob", "bob", "", 0)
	step := func(err error, want ...string) {
		t.Helper()
		loginOK(t, errors.Join(err, feed.Sync(ctx)))
		ended.mu.Lock()
		defer ended.mu.Unlock()
		slices.Sort(ended.ids)
		if !slices.Equal(ended.ids, want) || slices.ContainsFunc(want, func(id string) bool { return r.exists(t, id) }) {
			t.Fatalf("the other replica was told of %q; want %q, and those gone", ended.ids, want)
		}
		ended.ids = nil
	}
	step(r.a.EndLogins(ctx, "", "", loginTime(5)))
	step(r.a.EndLogins(ctx, "alice", "s1", loginTime(5)), "desk", "no-sid")
	step(r.a.EndLogins(ctx, "alice", "", loginTime(5)), "phone")
	step(r.a.EndLogin(ctx, "later"), "later")
	step(r.a.EndLogin(ctx, "later"))
	if !r.exists(t, "bob") {
		t.Error("another person's login has ended")
	}
}

func loginSweep(t *testing.T, r loginReplicas) {
	const moreThanOneBatch = 501
	for i := range moreThanOneBatch {
		r.create(t, strconv.Itoa(i), "alice", "", 0)
	}
	live := r.create(t, "live", "alice", "", 1)
	loginOK(t, r.a.SweepLogins(t.Context(), loginTime(60)))
	for i := range moreThanOneBatch {
		if r.exists(t, strconv.Itoa(i)) {
			t.Fatalf("login %d is left", i)
		}
	}
	r.want(t, live)
}
