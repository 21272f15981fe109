package console

import (
	"iter"
	"sync"
	"sync/atomic"
)

// history holds the latest records, numbered from 1. Adding one takes no lock
// that all requests share, and a reader never holds up more than one slot.
type history struct {
	last atomic.Uint64
	ring atomic.Pointer[ring]
}

type ring []slot

type slot struct {
	mu     sync.Mutex
	record record
}

func (r ring) put(rec *record) {
	s := &r[rec.number%uint64(len(r))]
	s.mu.Lock()
	if s.record.number < rec.number {
		s.record = *rec
	}
	s.mu.Unlock()
}

func (r ring) get(number uint64) (record, bool) {
	s := &r[number%uint64(len(r))]
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.record, number != 0 && s.record.number == number
}

func (h *history) isOn() bool { return h.ring.Load() != nil }

func (h *history) add(rec *record) {
	if r := h.ring.Load(); r != nil {
		rec.number = h.last.Add(1)
		r.put(rec)
	}
}

func (h *history) get(number uint64) (record, bool) {
	if r := h.ring.Load(); r != nil {
		return r.get(number)
	}
	return record{}, false
}

// newestFirst yields copies of the records.
func (h *history) newestFirst() iter.Seq[record] { return h.from(h.ring.Load()) }

func (h *history) from(r *ring) iter.Seq[record] {
	return func(yield func(record) bool) {
		if r == nil {
			return
		}
		last := h.last.Load()
		for age := range min(last, uint64(len(*r))) {
			if rec, ok := r.get(last - age); ok && !yield(rec) {
				return
			}
		}
	}
}

// resize keeps as many of the newest records as fit.
func (h *history) resize(size int) {
	if size == 0 {
		h.ring.Store(nil)
		return
	}
	if old := h.ring.Load(); old != nil && len(*old) == size {
		return
	}
	fresh := make(ring, size)
	for rec := range h.from(h.ring.Swap(&fresh)) {
		fresh.put(&rec)
	}
}
