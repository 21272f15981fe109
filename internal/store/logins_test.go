package store_test

import (
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/store/storetest"
)

func TestLogins(t *testing.T) { storetest.Logins(t, storetest.SQLite) }
