package storetest

import (
	"database/sql"
	"errors"
	"sync"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

// Schema checks how a database comes to have the right tables.
func Schema(t *testing.T, db Database) {
	t.Run("replicas start together", func(t *testing.T) {
		dsn := db(t)
		var replicas sync.WaitGroup
		for range 6 {
			replicas.Go(func() {
				s, err := store.Open(t.Context(), dsn)
				if err == nil {
					err = errors.Join(s.Ping(t.Context()), s.Close())
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		replicas.Wait()
		var twice int
		must(t, connect(t, dsn).QueryRowContext(t.Context(), `SELECT COUNT(*) - COUNT(DISTINCT version_id) FROM pep_schema`).Scan(&twice))
		if twice != 0 {
			t.Errorf("%d migrations ran more than once", twice)
		}
	})

	t.Run("old data opens", func(t *testing.T) { oldData(t, db(t)) })

	t.Run("a newer schema is refused", func(t *testing.T) {
		dsn := db(t)
		Open(t, dsn)
		Exec(t, dsn, `INSERT INTO pep_schema (version_id, is_applied) VALUES (9999, true)`)
		if _, err := store.Open(t.Context(), dsn); !errors.Is(err, store.ErrNewerSchema) {
			t.Errorf("got %v, want ErrNewerSchema", err)
		}
	})
}

// Exec runs SQL behind the store's back.
func Exec(t testing.TB, dsn, statements string) {
	t.Helper()
	_, err := connect(t, dsn).ExecContext(t.Context(), statements)
	must(t, err)
}

func connect(t testing.TB, dsn string) *sql.DB {
	t.Helper()
	driver := "pgx"
	if !store.IsPostgres(dsn) {
		driver, dsn = "sqlite", dsn+"?_pragma=busy_timeout(30000)"
	}
	db, err := sql.Open(driver, dsn)
	must(t, err)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
