package script

import "time"

// Limits.
const (
	DefaultTimeout = 250 * time.Millisecond
	MaxTimeout     = time.Second
)
