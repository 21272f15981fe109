package store

import (
	"context"
	"database/sql"
	"time"
)

// A Key is a signing key, which the caller has encrypted.
type Key struct {
	ID        string
	Sealed    []byte
	SignsFrom time.Time
}

// RotateKeys shows plan the keys, oldest first, then adds and removes what it returns.
// Replicas take turns, so each sees what the last one did.
func (u *UMA) RotateKeys(ctx context.Context, plan func([]Key) (add, remove []Key)) error {
	return u.store.write(ctx, func(ctx context.Context, t *tx) error {
		if err := t.lock(ctx, u.topic()+keysItem); err != nil {
			return err
		}
		keys, err := u.keys(ctx, t)
		if err != nil {
			return err
		}
		add, remove := plan(keys)
		for _, k := range remove {
			if _, err := t.ExecContext(ctx, `DELETE FROM pep_uma_keys WHERE server = $1 AND id = $2`, u.id, k.ID); err != nil {
				return err
			}
		}
		for _, k := range add {
			_, err := t.ExecContext(ctx, `INSERT INTO pep_uma_keys (server, id, sealed, signs_from) VALUES ($1, $2, $3, $4)`,
				u.id, k.ID, k.Sealed, k.SignsFrom.UnixMilli())
			if err != nil {
				return err
			}
		}
		if len(add)+len(remove) > 0 {
			t.notify(u.topic(), keysItem)
		}
		return nil
	})
}

func (u *UMA) keys(ctx context.Context, q querier) (keys []Key, err error) {
	err = eachRow(ctx, q, func(rows *sql.Rows) error {
		var k Key
		var from int64
		err := rows.Scan(&k.ID, &k.Sealed, &from)
		k.SignsFrom = time.UnixMilli(from)
		keys = append(keys, k)
		return err
	}, `SELECT id, sealed, signs_from FROM pep_uma_keys WHERE server = $1 ORDER BY signs_from, id`, u.id)
	return keys, err
}
