//go:build e2e

// Package e2e tests the pep-proxy binary against real parts. See docs/testing.md.
package e2e

import (
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

func TestMain(m *testing.M) {
	defer parts.Shutdown()
	m.Run()
}
