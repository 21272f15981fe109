//go:build e2e

package e2e

import (
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/keycloaktest"
)

// TestKeycloakSuite runs against the real thing what `go test` runs against a fake.
func TestKeycloakSuite(t *testing.T) {
	t.Parallel()
	keycloaktest.Run(t, func(t *testing.T) string { return parts.NewRealm(t, keycloaktest.RealmJSON).Issuer })
}
