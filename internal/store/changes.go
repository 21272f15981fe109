package store

import (
	"context"
	"database/sql"
	"math/rand/v2"
)

// keptChanges is the length of the change log. A feed that falls further behind starts afresh.
const keptChanges = 10_000

// A position is a row of the change log. The random stamp tells it from the row that
// takes the same number after a restore or a failover has lost writes.
type position struct{ seq, stamp int64 }

type change struct {
	position
	topic, key string
}

// logChanges appends to the change log. The lock is held until the commit, so rows
// become visible in the order of their numbers, with no gaps.
func (t *tx) logChanges(ctx context.Context) error {
	if len(t.changes) == 0 {
		return nil
	}
	if err := t.lock(ctx, "changes"); err != nil {
		return err
	}
	var seq int64
	if err := t.QueryRowContext(ctx, `SELECT MAX(seq) FROM pep_changes`).Scan(&seq); err != nil {
		return err
	}
	for _, c := range t.changes {
		seq++
		stamp := rand.Int64() //nolint:gosec // it need only differ, not be secret
		_, err := t.ExecContext(ctx, `INSERT INTO pep_changes (seq, stamp, topic, item) VALUES ($1, $2, $3, $4)`,
			seq, stamp, c.topic, c.key)
		if err != nil {
			return err
		}
	}
	_, err := t.ExecContext(ctx, `DELETE FROM pep_changes WHERE seq <= $1`, seq-keptChanges)
	return err
}

// lastChange returns the end of the log, which is never empty.
func (s *Store) lastChange(ctx context.Context) (p position, err error) {
	err = s.read(ctx, func(ctx context.Context, db *sql.DB) error {
		return db.QueryRowContext(ctx, `SELECT seq, stamp FROM pep_changes ORDER BY seq DESC LIMIT 1`).Scan(&p.seq, &p.stamp)
	})
	return p, err
}

// changesAfter returns what follows p; ok is false if p is no longer in the log.
func (s *Store) changesAfter(ctx context.Context, p position) (changes []change, ok bool, err error) {
	err = s.read(ctx, func(ctx context.Context, db *sql.DB) error {
		return eachRow(ctx, db, func(rows *sql.Rows) error {
			var c change
			err := rows.Scan(&c.seq, &c.stamp, &c.topic, &c.key)
			changes = append(changes, c)
			return err
		}, `SELECT seq, stamp, topic, item FROM pep_changes WHERE seq >= $1 ORDER BY seq`, p.seq)
	})
	if err != nil || len(changes) == 0 || changes[0].position != p {
		return nil, false, err
	}
	return changes[1:], true, nil
}
