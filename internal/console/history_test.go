package console

import (
	"slices"
	"strconv"
	"sync"
	"testing"
)

func numbers(h *history) []uint64 {
	var all []uint64
	for rec := range h.newestFirst() {
		all = append(all, rec.number)
	}
	return all
}

func TestHistoryKeepsTheNewest(t *testing.T) {
	var h history
	h.add(&record{})
	h.resize(3)
	if _, ok := h.get(0); ok || numbers(&h) != nil {
		t.Fatal("an empty history has a record")
	}
	for range 5 {
		h.add(&record{})
	}
	if _, ok := h.get(2); ok {
		t.Error("an overwritten record was found")
	}
	for _, step := range []struct {
		size int
		want []uint64
	}{{3, []uint64{5, 4, 3}}, {10, []uint64{5, 4, 3}}, {2, []uint64{5, 4}}, {0, nil}, {5, nil}} {
		if h.resize(step.size); !slices.Equal(numbers(&h), step.want) {
			t.Errorf("at size %d: got %v, want %v", step.size, numbers(&h), step.want)
		}
	}
}

func TestHistoryNeverShowsATornRecord(t *testing.T) {
	var h history
	h.resize(8)
	var wg sync.WaitGroup
	for writer := range 4 {
		wg.Go(func() {
			name := strconv.Itoa(writer)
			for i := range 500 {
				h.add(&record{id: name, path: name})
				if writer == 0 {
					h.resize(4 + i%8)
				}
				for rec := range h.newestFirst() {
					if rec.id != rec.path {
						t.Errorf("torn: %q and %q", rec.id, rec.path)
					}
				}
			}
		})
	}
	wg.Wait()
}
