// Package storetest holds the contract that the store meets on every database.
// The store's own tests run it on SQLite, and the end-to-end tests on PostgreSQL.
package storetest

import (
	"path/filepath"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

// A Database makes an empty database that lasts as long as the test, and returns its DSN.
type Database func(testing.TB) string

// SQLite is the Database that needs no server.
func SQLite(t testing.TB) string { return filepath.Join(t.TempDir(), "pep-proxy.db") }

// Open opens a store until the test ends. Opening one DSN twice makes two replicas.
func Open(t testing.TB, dsn string) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), dsn)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}
