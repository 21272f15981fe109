package cache

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

var errDown = errors.New("down")

// counter returns a fetch that takes a second, and yields how often it has run.
func counter(life time.Duration) Fetch[int] {
	runs := 0
	return func(ctx context.Context) (int, time.Duration, error) {
		runs++
		time.Sleep(time.Second)
		return runs, life, ctx.Err()
	}
}

func TestMemoCountsAgeFromTheQuestion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, fetch := NewMemo[string, int](2), counter(10*time.Second)
		for _, step := range []struct {
			wait time.Duration
			want int
		}{{0, 1}, {8 * time.Second, 1}, {time.Second, 2}} {
			time.Sleep(step.wait)
			if got, err := m.Get(t.Context(), "k", nil, fetch); got != step.want {
				t.Fatalf("got %d, %v; want %d", got, err, step.want)
			}
		}
	})
}

func TestMemoSharesAFetchThatOutlivesItsCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, fetch := NewMemo[string, int](2), counter(0)
		impatient, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := m.Get(impatient, "k", nil, fetch); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v", err)
		}
		var callers sync.WaitGroup
		for range 10 {
			callers.Go(func() {
				if got, err := m.Get(t.Context(), "k", func() error { return errDown }, fetch); got != 1 || err != nil {
					t.Errorf("got %d, %v", got, err)
				}
			})
		}
		callers.Wait()
		if _, err := m.Get(t.Context(), "k", func() error { return errDown }, fetch); !errors.Is(err, errDown) {
			t.Errorf("a new fetch was not put to admit: %v", err)
		}
	})
}

func TestMemoIsBoundedAndKeepsNoError(t *testing.T) {
	m := NewMemo[int, int](3)
	for i := range 10 {
		_, _ = m.Get(t.Context(), i, nil, func(context.Context) (int, time.Duration, error) {
			if i == 9 {
				return 0, time.Hour, errDown
			}
			return i, time.Hour, nil
		})
	}
	m.DeleteFunc(func(_, value int) bool { return value == 7 })
	for i := range 10 {
		if _, ok := m.Peek(i); ok != (i == 6 || i == 8) {
			t.Errorf("entry %d: present %t", i, ok)
		}
	}
}
