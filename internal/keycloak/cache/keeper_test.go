package cache

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// A source takes a second to load, and yields how often it was tried.
type source struct {
	*Keeper[int64]
	loads atomic.Int64
	down  atomic.Bool
}

func keep(t *testing.T, onDemand bool) *source {
	t.Helper()
	s := &source{}
	s.Keeper = NewKeeper(KeeperOptions[int64]{
		Name: "the numbers", Refresh: time.Minute, MaxAge: 10 * time.Minute, Patience: 5 * time.Second,
		OnDemand: onDemand, Log: slog.New(slog.DiscardHandler),
		Load: func(ctx context.Context, _ *int64) (*int64, error) {
			n := s.loads.Add(1)
			select {
			case <-time.After(time.Second):
			case <-ctx.Done():
			}
			if s.down.Load() {
				return &n, errDown
			}
			return &n, nil
		},
	})
	go s.Run(t.Context())
	return s
}

func (s *source) want(t *testing.T, want int64) {
	t.Helper()
	if got, err := s.Get(t.Context()); err != nil || *got != want {
		t.Fatalf("got %v, %v after %d loads; want %d", got, err, s.loads.Load(), want)
	}
}

func TestKeeperOutlastsAnOutageUpToMaxAge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := keep(t, false)
		if s.Ready() == nil {
			t.Error("ready before the first load")
		}
		s.want(t, 1)
		time.Sleep(90 * time.Second)
		s.want(t, 2)
		s.down.Store(true)
		time.Sleep(9 * time.Minute)
		s.want(t, 2)
		time.Sleep(time.Minute)
		if _, err := s.Get(t.Context()); !errors.Is(err, errDown) || s.Ready() == nil {
			t.Fatalf("a value past its age was used: %v", err)
		}
		if loads := s.loads.Load(); loads > 80 {
			t.Errorf("%d loads in an outage of ten minutes", loads)
		}
		s.down.Store(false)
		time.Sleep(maxPause + 2*time.Second)
		if err := s.Ready(); err != nil {
			t.Error(err)
		}
	})
}

func TestKeeperIsHurriedOnlySoFar(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := keep(t, false)
		for range 1000 {
			s.Hurry()
			time.Sleep(10 * time.Millisecond)
		}
		if loads := s.loads.Load(); loads < 5 || loads > 6 {
			t.Errorf("%d loads in ten seconds", loads)
		}
	})
}

func TestKeeperOnDemand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := keep(t, true)
		time.Sleep(time.Hour)
		if s.loads.Load() != 0 || s.Ready() != nil {
			t.Fatal("loaded, or not ready, before it was asked")
		}
		s.want(t, 1)
		time.Sleep(90 * time.Second)
		s.want(t, 1) // and a load begins
		time.Sleep(time.Second / 2)
		s.want(t, 1) // and no second one
		time.Sleep(2 * time.Second)
		s.want(t, 2)
		time.Sleep(5 * time.Minute)
		s.want(t, 3)
	})
}
