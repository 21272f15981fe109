package page

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
)

// RequestIDHeader carries the request id, to the upstream and on error answers.
const RequestIDHeader = "X-Request-Id"

// NewRequestID returns 32 random hex digits. An id is unique, but no secret.
func NewRequestID() string {
	var raw [16]byte
	binary.LittleEndian.PutUint64(raw[:8], rand.Uint64()) //nolint:gosec // Not a secret.
	binary.LittleEndian.PutUint64(raw[8:], rand.Uint64()) //nolint:gosec // Not a secret.
	var text [32]byte
	hex.Encode(text[:], raw[:])
	return string(text[:])
}
