package token

import (
	"crypto/sha256"
	"sync"
	"time"
	"unsafe"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/pep-proxy/pep-proxy/pdp"
)

// bytesPerEntry is each entry's share of the budget for claims, so that large tokens make for fewer entries.
const bytesPerEntry = 4 << 10

// A digest stands for a token, which is never kept.
type digest [sha256.Size]byte

func hash(raw string) digest {
	// A conversion would copy the token on every request; Sum256 only reads.
	return sha256.Sum256(unsafe.Slice(unsafe.StringData(raw), len(raw))) //nolint:gosec // read only
}

// An entry holds until its time is up, or its epoch is over.
type entry struct {
	identity *pdp.Identity
	until    time.Time
	epoch    uint64
}

// A cache holds verified tokens, bounded in number and in bytes.
type cache struct {
	mu            sync.Mutex
	entries       *simplelru.LRU[digest, entry]
	bytes, budget int
}

func newCache(size int) *cache {
	c := &cache{budget: size * bytesPerEntry}
	c.entries, _ = simplelru.NewLRU(size, func(_ digest, e entry) { // Validate has seen to the size.
		c.bytes -= len(e.identity.Claims())
	})
	return c
}

// get returns expired entries too.
func (c *cache) get(key digest) (entry, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries.Get(key)
}

func (c *cache) add(key digest, e entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
	c.entries.Add(key, e)
	c.bytes += len(e.identity.Claims())
	for c.bytes > c.budget && c.entries.Len() > 1 {
		c.entries.RemoveOldest()
	}
}

func (c *cache) remove(key digest) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
}
