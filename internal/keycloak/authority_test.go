package keycloak_test

import (
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/keycloaktest"
)

func TestAgainstFake(t *testing.T) { keycloaktest.Run(t, keycloaktest.Fake) }
