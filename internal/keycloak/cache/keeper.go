package cache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"
)

const (
	// minPause lies between two loads, however many ask for one.
	minPause = time.Second
	// maxPause is the longest wait before a failed load is tried again.
	maxPause = 8 * time.Second
)

var errPending = errors.New("the reading has not finished")

// KeeperOptions say what a Keeper keeps, and how fresh.
type KeeperOptions[T any] struct {
	// Name is what the value is called in errors and the log.
	Name string
	// Load reads the whole value. It gets the one in use, or nil, and may return that.
	Load func(ctx context.Context, current *T) (*T, error)
	// Refresh is the time between loads, and MaxAge how long a value is used at most.
	Refresh, MaxAge time.Duration
	// Patience is how long Get waits for a load.
	Patience time.Duration
	// OnDemand loads only while the value is being asked for.
	OnDemand bool
	Log      *slog.Logger
}

// A Keeper loads a value again and again in the background, and swaps it in whole.
type Keeper[T any] struct {
	o     KeeperOptions[T]
	state atomic.Pointer[kept[T]]
	// wake asks for a load that begins later; demand is met by one that is in progress.
	wake, demand chan struct{}
}

// kept is the outcome of the loads so far.
type kept[T any] struct {
	value *T
	// read is when the load of value began, so that nothing in it is older.
	read time.Time
	err  error
	// replaced is closed when the next load ends.
	replaced chan struct{}
}

// NewKeeper returns a Keeper that loads nothing until Run is called.
func NewKeeper[T any](o KeeperOptions[T]) *Keeper[T] {
	k := &Keeper[T]{o: o, wake: make(chan struct{}, 1), demand: make(chan struct{}, 1)}
	k.state.Store(&kept[T]{replaced: make(chan struct{})})
	return k
}

// Run loads until ctx ends.
func (k *Keeper[T]) Run(ctx context.Context) {
	if k.o.OnDemand && !k.await(ctx, nil) {
		return
	}
	for pause := minPause; ; {
		err := k.load(ctx)
		var due <-chan time.Time
		if err == nil {
			pause = minPause
		} else {
			k.Hurry()
		}
		if !k.o.OnDemand {
			due = time.After(k.o.Refresh)
		}
		select {
		case <-time.After(min(pause, k.o.Refresh)):
		case <-ctx.Done():
			return
		}
		if !k.await(ctx, due) {
			return
		}
		if err != nil {
			pause = min(2*pause, maxPause)
		}
	}
}

func (k *Keeper[T]) await(ctx context.Context, due <-chan time.Time) bool {
	for {
		select {
		case <-due:
		case <-k.wake:
		case <-k.demand:
			if time.Since(k.state.Load().read) <= k.o.Refresh {
				continue
			}
		case <-ctx.Done():
		}
		return ctx.Err() == nil
	}
}

func (k *Keeper[T]) load(ctx context.Context) error {
	old := k.state.Load()
	next := &kept[T]{read: time.Now(), replaced: make(chan struct{})}
	if next.value, next.err = k.o.Load(ctx, old.value); next.err != nil {
		next.value, next.read = old.value, old.read
	}
	switch {
	case ctx.Err() != nil:
	case next.err != nil && (old.err == nil || old.err.Error() != next.err.Error()):
		k.o.Log.Warn("cannot read "+k.o.Name, "error", next.err)
	case next.err == nil && old.err != nil:
		k.o.Log.Info("read " + k.o.Name + " again")
	}
	k.state.Store(next)
	close(old.replaced)
	return next.err
}

// Hurry asks for a load ahead of its time.
func (k *Keeper[T]) Hurry() { signal(k.wake) }

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Get returns the value, unless it is too old. It waits only for the first load, and on
// demand for one that follows a quiet spell; while loads fail it answers at once.
func (k *Keeper[T]) Get(ctx context.Context) (*T, error) {
	s := k.state.Load()
	age := time.Since(s.read)
	if k.o.OnDemand && age > k.o.Refresh {
		signal(k.demand)
	}
	if s.err == nil && (s.value == nil || k.o.OnDemand && age > min(2*k.o.Refresh, k.o.MaxAge)) {
		select {
		case <-s.replaced:
		case <-time.After(k.o.Patience):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		s = k.state.Load()
	}
	if err := k.unusable(s); err != nil {
		return nil, err
	}
	return s.value, nil
}

func (k *Keeper[T]) unusable(s *kept[T]) error {
	switch {
	case s.value == nil:
		return fmt.Errorf("cannot read %s: %w", k.o.Name, cmp.Or(s.err, errPending))
	case time.Since(s.read) > k.o.MaxAge:
		return fmt.Errorf("%s are older than keycloak.max-age: %w", k.o.Name, cmp.Or(s.err, errPending))
	}
	return nil
}

// Ready returns why Get would fail.
func (k *Keeper[T]) Ready() error {
	s := k.state.Load()
	if k.o.OnDemand && s.err == nil {
		return nil
	}
	return k.unusable(s)
}

// Last returns the latest value, however old, when it was read, and the latest load's error.
func (k *Keeper[T]) Last() (*T, time.Time, error) {
	s := k.state.Load()
	return s.value, s.read, s.err
}
