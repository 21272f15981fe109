package store

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"
)

// A scriptedWatcher tells the test of each call, and returns what the test answers.
type scriptedWatcher struct {
	calls   chan []string
	answers chan error
}

func (w scriptedWatcher) Changed(ctx context.Context, keys []string) error {
	w.calls <- keys
	select {
	case err := <-w.answers:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w scriptedWatcher) Reset(context.Context) error {
	w.calls <- []string{"reset"}
	return nil
}

func (w scriptedWatcher) expect(t *testing.T, keys ...string) {
	t.Helper()
	if got := <-w.calls; !slices.Equal(got, keys) {
		t.Errorf("the watcher got %v, want %v", got, keys)
	}
}

func watched(t *testing.T) (*Store, *Feed, scriptedWatcher) {
	t.Helper()
	s := openFile(t, filepath.Join(t.TempDir(), "a.db"))
	w := scriptedWatcher{make(chan []string, 8), make(chan error)}
	f, err := s.watch(t.Context(), "mine", w)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	w.expect(t, "reset")
	return s, f, w
}

func announce(t *testing.T, s *Store, topic string, keys ...string) {
	t.Helper()
	err := s.write(t.Context(), func(_ context.Context, tx *tx) error {
		for _, key := range keys {
			tx.notify(topic, key)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestFeedRepeatsWhatTheWatcherFailedToTake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, f, w := watched(t)
		announce(t, s, "theirs", "x")
		announce(t, s, "mine", "b", "a", "b")
		w.expect(t, "a", "b")
		w.answers <- errors.New("not now")
		w.expect(t, "a", "b")
		w.answers <- nil
		if err := f.Sync(t.Context()); err != nil {
			t.Error(err)
		}
	})
}

func TestSilenceIsNotFreshness(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, f, w := watched(t)
		announce(t, s, "mine", "a")
		w.expect(t, "a") // and it hangs
		time.Sleep(MaxLag)
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if f.Fresh(ctx) == nil {
			t.Error("fresh, although a write older than MaxLag has not been seen")
		}
	})
}

func TestAFailedSyncEndsFreshnessAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, f, w := watched(t)
		announce(t, s, "mine", "earlier")
		w.expect(t, "earlier")
		announce(t, s, "mine", "revoked")
		gone, cancel := context.WithCancel(t.Context())
		cancel()
		if f.Sync(gone) == nil {
			t.Fatal("Sync did not wait")
		}
		w.answers <- nil // the round that began before the write ends well
		w.expect(t, "revoked")
		if f.Fresh(gone) == nil {
			t.Error("fresh, although the writer's own write has not been seen")
		}
	})
}

func TestAFeedThatFallsBehindTheLogStartsAfresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _, w := watched(t)
		keys := make([]string, keptChanges+1)
		for i := range keys {
			keys[i] = strconv.Itoa(i)
		}
		announce(t, s, "mine", keys...)
		w.expect(t, "reset")
		var kept int
		if err := s.reader.QueryRowContext(t.Context(), `SELECT COUNT(*) FROM pep_changes`).Scan(&kept); err != nil || kept != keptChanges {
			t.Errorf("the log has %d rows (%v), want %d", kept, err, keptChanges)
		}
	})
}

func TestAClosedFeedIsNotFresh(t *testing.T) {
	_, f, _ := watched(t)
	f.Close()
	if f.Fresh(t.Context()) == nil {
		t.Error("fresh after Close")
	}
}
