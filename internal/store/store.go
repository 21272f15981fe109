// Package store keeps what must outlive a process: browser logins and the state of
// the UMA server. It runs on SQLite and on PostgreSQL with the same queries.
//
// A write is durable once its method has returned. Processes that share a store
// learn of each other's writes through a [Feed].
//
// The stored format is promised for good: a released migration never changes, and
// later versions only add migrations.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"
)

// timeout bounds each read and each transaction.
const timeout = 10 * time.Second

// ErrNotFound says that the row that was asked for does not exist.
var ErrNotFound = errors.New("not found")

// A Store is an open database. It is safe for concurrent use.
type Store struct {
	reader *sql.DB
	// writer is the reader on PostgreSQL. On SQLite it is one connection, so that
	// writers queue in Go and do not spin on the file's lock.
	writer   *sql.DB
	postgres bool
}

// Open opens the PostgreSQL database at a postgres:// URL or else the SQLite file of
// that name, which it creates if need be, and brings the schema up to date.
func Open(ctx context.Context, dsn string) (*Store, error) {
	open := openSQLite
	switch scheme, _, isURL := strings.Cut(dsn, "://"); {
	case IsPostgres(dsn):
		open = openPostgres
	case isURL:
		return nil, fmt.Errorf("store: %s:// is not supported: give a file name or a postgres:// URL", scheme)
	case dsn == "":
		return nil, errors.New("store: give a file name or a postgres:// URL")
	}
	s, name, err := open(dsn)
	if err != nil {
		return nil, fmt.Errorf("store %s: %w", name, err)
	}
	if err := s.migrate(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("store %s: %w", name, err), s.Close())
	}
	return s, nil
}

// IsPostgres reports whether dsn is a PostgreSQL URL rather than a file name.
func IsPostgres(dsn string) bool {
	return strings.HasPrefix(dsn, "postgres://") || strings.HasPrefix(dsn, "postgresql://")
}

// Close closes the database. Close its feeds first.
func (s *Store) Close() error {
	return errors.Join(s.reader.Close(), s.writer.Close())
}

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error {
	return s.read(ctx, func(ctx context.Context, db *sql.DB) error { return db.PingContext(ctx) })
}

// read runs queries under the deadline. It turns sql.ErrNoRows into ErrNotFound.
func (s *Store) read(ctx context.Context, f func(context.Context, *sql.DB) error) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return notFound(f(ctx, s.reader))
}

func notFound(err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return ErrNotFound
	}
	return err
}

// A querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// eachRow calls scan for each row of a query.
func eachRow(ctx context.Context, q querier, scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}
