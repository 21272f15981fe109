package store

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/pressly/goose/v3"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

//go:embed migrations
var migrations embed.FS

const migrationTimeout = 2 * time.Minute

// ErrNewerSchema says that a later version of pep-proxy has migrated the store.
var ErrNewerSchema = errors.New("written by a newer version of pep-proxy")

// migrate brings the schema up to date. Several processes may do so at once.
func (s *Store) migrate(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, migrationTimeout)
	defer cancel()
	if s.postgres {
		return s.migratePostgres(ctx)
	}
	return s.migrateSQLite(ctx)
}

// migratePostgres holds its lock in a transaction of its own, which unlike goose's
// session lock also works through a transaction pooler.
func (s *Store) migratePostgres(ctx context.Context) error {
	t, err := s.begin(ctx)
	if err != nil {
		return err
	}
	defer t.Rollback() //nolint:errcheck // it only holds the lock
	if err := t.lock(ctx, "schema"); err != nil {
		return err
	}
	p, err := s.provider(ctx, goose.DialectPostgres, "migrations/postgres")
	if err != nil {
		return err
	}
	_, err = p.Up(ctx)
	return err
}

// migrateSQLite has no lock that spans migrations. Instead a version can be recorded
// only once, so the slower of two processes rolls its migration back and looks again.
func (s *Store) migrateSQLite(ctx context.Context) error {
	if err := s.useWAL(ctx); err != nil {
		return err
	}
	p, err := s.provider(ctx, goose.DialectSQLite3, "migrations/sqlite")
	if err != nil {
		return err
	}
	const once = `CREATE UNIQUE INDEX IF NOT EXISTS pep_schema_version ON pep_schema (version_id)`
	if _, err := s.writer.ExecContext(ctx, once); err != nil {
		return err
	}
	for {
		_, err := p.Up(ctx)
		partial, ok := errors.AsType[*goose.PartialError](err)
		if !ok {
			return err
		}
		if version, verr := p.GetDBVersion(ctx); verr != nil || version < partial.Failed.Source.Version {
			return err
		}
	}
}

// useWAL lets readers run beside the writer. SQLite does not wait for the lock that
// the switch needs.
func (s *Store) useWAL(ctx context.Context) error {
	for {
		_, err := s.writer.ExecContext(ctx, `PRAGMA journal_mode = WAL`)
		if e, ok := errors.AsType[*sqlite.Error](err); !ok || e.Code()&0xff != sqlite3.SQLITE_BUSY {
			return err
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// provider refuses a schema that is newer than the migrations in dir.
func (s *Store) provider(ctx context.Context, dialect goose.Dialect, dir string) (*goose.Provider, error) {
	files, err := fs.Sub(migrations, dir)
	if err != nil {
		return nil, err
	}
	p, err := goose.NewProvider(dialect, s.writer, files,
		goose.WithTableName("pep_schema"), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return nil, err
	}
	stored, known, err := p.GetVersions(ctx)
	if err != nil {
		return nil, err
	}
	if stored > known {
		return nil, fmt.Errorf("%w: its schema is version %d and this program knows up to %d; run the newer version, or restore a backup",
			ErrNewerSchema, stored, known)
	}
	return p, nil
}
