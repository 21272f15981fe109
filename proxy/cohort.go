package proxy

import (
	"runtime"
	"sync/atomic"
)

// smallestCohort is how many requests must be under way before yielding gains more than it costs.
const smallestCohort = 6

// A cohort moves the requests of a busy proxy through each step together. Left alone, the
// scheduler takes one request as far as it can, so each step finds its code and data out of
// the processor's cache, and each write wakes a peer that has just gone back to sleep.
type cohort struct{ size atomic.Int64 }

func (c *cohort) join()  { c.size.Add(1) }
func (c *cohort) leave() { c.size.Add(-1) }

// gather lets the other requests that can run catch up. It never waits for one that cannot.
func (c *cohort) gather() {
	if c.size.Load() >= smallestCohort {
		runtime.Gosched()
	}
}
