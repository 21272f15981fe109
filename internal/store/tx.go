package store

import (
	"context"
	"database/sql"
	"hash/fnv"
)

// A tx is a transaction that can tell feeds of what it changed.
type tx struct {
	*sql.Tx
	postgres bool
	changes  []change
}

// write runs f in a transaction, under the deadline, and commits if f returns nil.
// It turns sql.ErrNoRows into ErrNotFound.
func (s *Store) write(ctx context.Context, f func(context.Context, *tx) error) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	t, err := s.begin(ctx)
	if err != nil {
		return err
	}
	defer t.Rollback() //nolint:errcheck // does nothing after a commit
	if s.postgres {
		// A replica that freezes in mid-transaction must not keep its locks.
		if _, err := t.ExecContext(ctx, `SET LOCAL idle_in_transaction_session_timeout = '10s'`); err != nil {
			return err
		}
	}
	if err := f(ctx, t); err != nil {
		return notFound(err)
	}
	if err := t.logChanges(ctx); err != nil {
		return err
	}
	return t.Commit()
}

func (s *Store) begin(ctx context.Context) (*tx, error) {
	var options sql.TxOptions
	if s.postgres {
		// Whatever the server's default: a statement after a lock must see what its last holder wrote.
		options.Isolation = sql.LevelReadCommitted
	}
	t, err := s.writer.BeginTx(ctx, &options)
	if err != nil {
		return nil, err
	}
	return &tx{Tx: t, postgres: s.postgres}, nil
}

// lock makes the transactions that use the same name run one after the other.
// On SQLite they all do.
func (t *tx) lock(ctx context.Context, name string) error {
	if !t.postgres {
		return nil
	}
	h := fnv.New64a()
	h.Write([]byte("pep-proxy " + name))
	_, err := t.ExecContext(ctx, `SELECT pg_advisory_xact_lock($1)`, int64(h.Sum64()>>1))
	return err
}

// notify hands key to the feeds of topic, in every process, if the transaction commits.
func (t *tx) notify(topic, key string) {
	t.changes = append(t.changes, change{topic: topic, key: key})
}
