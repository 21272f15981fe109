//go:build e2e

package parts

import (
	"fmt"
	"time"
)

// Patience is how long a condition may take to come true. It only decides how
// soon a broken test fails, so it allows for a very busy machine.
const Patience = 90 * time.Second

// WaitFor calls try until it returns nil, and fails the test with the last
// error if that takes longer than [Patience].
func WaitFor(t T, what string, try func() error) {
	t.Helper()
	check(t, poll(what, Patience, nil, try))
}

// poll gives up early when gone is closed.
func poll(what string, limit time.Duration, gone <-chan struct{}, try func() error) error {
	deadline := time.Now().Add(limit)
	for pause := 2 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := try()
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("waited %v for %s: %w", limit, what, err)
		}
		select {
		case <-gone:
			return fmt.Errorf("the process ended while waiting for %s: %w", what, err)
		case <-time.After(pause):
		}
	}
}
