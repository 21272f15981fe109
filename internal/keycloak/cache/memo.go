// Package cache remembers what Keycloak said, for a bounded time: a Memo holds
// answers to single questions, and a Keeper one value that is read again and again.
package cache

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// A Memo is an LRU cache whose entries expire, and in which identical misses share one fetch.
type Memo[K comparable, V any] struct {
	mu      sync.Mutex
	entries *simplelru.LRU[K, entry[V]]
	flights map[K]*flight[V]
}

type entry[V any] struct {
	value V
	until time.Time
}

type flight[V any] struct {
	done  chan struct{}
	value V
	err   error
}

// A Fetch gets a value, and says how long it holds from the start of the fetch.
// Its context outlives any one caller's, so it must bound its own time.
type Fetch[V any] func(context.Context) (V, time.Duration, error)

// NewMemo returns a Memo of up to size entries, and at least one.
func NewMemo[K comparable, V any](size int) *Memo[K, V] {
	entries, _ := simplelru.NewLRU[K, entry[V]](max(size, 1), nil) // fails for no such size
	return &Memo[K, V]{entries: entries, flights: map[K]*flight[V]{}}
}

// Peek returns the value for key, if one is remembered.
func (m *Memo[K, V]) Peek(key K) (V, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.live(key)
}

func (m *Memo[K, V]) live(key K) (value V, ok bool) {
	e, ok := m.entries.Get(key)
	if !ok || !time.Now().Before(e.until) {
		return value, false
	}
	return e.value, true
}

// Get returns the value for key, from memory, a fetch in progress, or a new one.
// Before a new one it asks admit, which may be nil. Errors are not remembered.
func (m *Memo[K, V]) Get(ctx context.Context, key K, admit func() error, fetch Fetch[V]) (V, error) {
	m.mu.Lock()
	value, ok := m.live(key)
	if ok {
		m.mu.Unlock()
		return value, nil
	}
	f := m.flights[key]
	if f == nil {
		if admit != nil {
			if err := admit(); err != nil {
				m.mu.Unlock()
				return value, err
			}
		}
		f = &flight[V]{done: make(chan struct{})}
		m.flights[key] = f
		go m.fly(context.WithoutCancel(ctx), key, f, fetch)
	}
	m.mu.Unlock()
	select {
	case <-f.done:
		return f.value, f.err
	case <-ctx.Done():
		return value, ctx.Err()
	}
}

func (m *Memo[K, V]) fly(ctx context.Context, key K, f *flight[V], fetch Fetch[V]) {
	start := time.Now()
	var life time.Duration
	f.value, life, f.err = fetch(ctx)
	m.mu.Lock()
	defer m.mu.Unlock()
	if f.err == nil && life > 0 {
		m.entries.Add(key, entry[V]{f.value, start.Add(life)})
	}
	delete(m.flights, key)
	close(f.done)
}

// DeleteFunc forgets the entries for which drop returns true.
func (m *Memo[K, V]) DeleteFunc(drop func(K, V) bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, key := range m.entries.Keys() {
		if e, _ := m.entries.Peek(key); drop(key, e.value) {
			m.entries.Remove(key)
		}
	}
}

// Len returns the number of entries, expired ones included.
func (m *Memo[K, V]) Len() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.entries.Len()
}
