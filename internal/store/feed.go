package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// MaxLag is the most by which a cache that asks [Feed.Fresh] can be behind the store.
	MaxLag = time.Second

	pollInterval = 200 * time.Millisecond
	// pollTimeout is short because requests wait for it when the database has gone silent.
	pollTimeout = 3 * time.Second
)

var errFeedClosed = errors.New("the store is closed")

// A Watcher is a cache of what is in the store. Its methods are called one at a time.
// After an error the call is made again later, and until then the feed is not fresh.
type Watcher interface {
	// Changed names what was written, by this process or another.
	Changed(ctx context.Context, keys []string) error
	// Reset says that anything may have changed. It is also the first call.
	Reset(ctx context.Context) error
}

// A Feed keeps a Watcher in step with the store. It reads a log rather than listening
// for notifications, so a lost connection loses no change, and silence is never taken
// for "nothing has changed".
type Feed struct {
	store   *Store
	topic   string
	watcher Watcher
	at      position // only the polling goroutine uses it

	epoch time.Time
	// freshUntil is measured from epoch, on the monotonic clock.
	freshUntil atomic.Int64
	wake       chan struct{}
	stop       context.CancelFunc
	stopped    chan struct{}

	mu      sync.Mutex
	next    *round // the round that has not begun yet
	lastErr error
	// doubted says that a Sync gave up since the running round began.
	doubted bool
}

// A round is one look at the log.
type round struct {
	done chan struct{}
	err  error
}

// watch calls w.Reset, then follows the changes that are notified under topic.
func (s *Store) watch(ctx context.Context, topic string, w Watcher) (*Feed, error) {
	f := &Feed{
		store: s, topic: topic, watcher: w, epoch: time.Now(),
		wake: make(chan struct{}, 1), stopped: make(chan struct{}), next: &round{done: make(chan struct{})},
	}
	if err := f.reset(ctx); err != nil {
		return nil, err
	}
	f.freshUntil.Store(int64(MaxLag))
	ctx, f.stop = context.WithCancel(context.WithoutCancel(ctx))
	go f.poll(ctx)
	return f, nil
}

// Close stops the feed, which is never fresh again.
func (f *Feed) Close() {
	f.stop()
	<-f.stopped
	f.freshUntil.Store(0)
}

// Fresh returns nil if the watcher has seen every write older than MaxLag. Call it before
// trusting the cache; it normally costs one reading of the clock. An error means that
// the connection is lost.
func (f *Feed) Fresh(ctx context.Context) error {
	if int64(time.Since(f.epoch)) < f.freshUntil.Load() {
		return nil
	}
	if err := f.Err(); err != nil {
		return err // at once: requests must not pile up during an outage
	}
	return f.Sync(ctx)
}

// Err returns why the last look at the store failed, or nil. It never waits.
func (f *Feed) Err() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.lastErr
}

// Sync returns once the watcher has seen every write made before the call. If it fails,
// the feed is not fresh until that has happened.
func (f *Feed) Sync(ctx context.Context) error {
	f.mu.Lock()
	r := f.next
	f.mu.Unlock()
	select {
	case f.wake <- struct{}{}:
	default:
	}
	var err error
	select {
	case <-r.done:
		err = r.err
	case <-ctx.Done():
		err = ctx.Err()
	case <-f.stopped:
		err = errFeedClosed
	}
	if err != nil {
		f.mu.Lock()
		f.doubted = true
		f.freshUntil.Store(0)
		f.mu.Unlock()
	}
	return err
}

func (f *Feed) poll(ctx context.Context) {
	defer close(f.stopped)
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-f.wake:
		}
		f.mu.Lock()
		r := f.next
		f.next, f.doubted = &round{done: make(chan struct{})}, false
		f.mu.Unlock()

		began := time.Since(f.epoch)
		if err := f.catchUp(ctx); err != nil {
			r.err = fmt.Errorf("the store cannot be reached: %w", err)
		}

		f.mu.Lock()
		if f.lastErr = r.err; r.err == nil && !f.doubted {
			f.freshUntil.Store(int64(began + MaxLag))
		}
		f.mu.Unlock()
		close(r.done)
	}
}

func (f *Feed) catchUp(ctx context.Context) error {
	pollCtx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	changes, ok, err := f.store.changesAfter(pollCtx, f.at)
	switch {
	case err != nil:
		return err
	case !ok:
		return f.reset(ctx)
	case len(changes) == 0:
		return nil
	}
	var keys []string
	for _, c := range changes {
		if c.topic == f.topic {
			keys = append(keys, c.key)
		}
	}
	if len(keys) > 0 {
		slices.Sort(keys)
		if err := f.watcher.Changed(ctx, slices.Compact(keys)); err != nil {
			return err
		}
	}
	f.at = changes[len(changes)-1].position
	return nil
}

// reset notes the end of the log first, so that a write made meanwhile is seen twice
// rather than never.
func (f *Feed) reset(ctx context.Context) error {
	at, err := f.store.lastChange(ctx)
	if err != nil {
		return err
	}
	if err := f.watcher.Reset(ctx); err != nil {
		return err
	}
	f.at = at
	return nil
}
