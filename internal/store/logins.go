package store

import (
	"context"
	"database/sql"
	"time"
)

const (
	loginTopic = "login"
	// sweepBatch keeps each of a sweep's transactions short.
	sweepBatch = 500
)

// A Login is one browser's login. The store can read nothing in it but the times.
type Login struct {
	ID string
	// Subject and Session are what a back-channel logout names. Session may be empty.
	Subject, Session string
	Sealed           []byte
	// Version rises with each lease and each release.
	Version int64
	// LeasedUntil is in the future while somebody refreshes the tokens.
	LeasedUntil            time.Time
	Created, Seen, Expires time.Time
}

// WatchLogins tells w the ids of logins that are ended. Other writes make no copy wrong, so they go untold.
func (s *Store) WatchLogins(ctx context.Context, w Watcher) (*Feed, error) {
	return s.watch(ctx, loginTopic, w)
}

// CreateLogin stores a login, at version zero and without a lease.
func (s *Store) CreateLogin(ctx context.Context, l Login) error {
	return s.write(ctx, func(ctx context.Context, t *tx) error {
		_, err := t.ExecContext(ctx, `
			INSERT INTO pep_logins (id, subject, session, sealed, version, leased_until, created, seen, expires)
			VALUES ($1, $2, $3, $4, 0, 0, $5, $6, $7)`,
			l.ID, l.Subject, l.Session, l.Sealed, l.Created.UnixMilli(), l.Seen.UnixMilli(), l.Expires.UnixMilli())
		return err
	})
}

// Login returns a login, even if it has expired, or ErrNotFound.
func (s *Store) Login(ctx context.Context, id string) (Login, error) {
	l := Login{ID: id}
	var leasedUntil, created, seen, expires int64
	err := s.read(ctx, func(ctx context.Context, db *sql.DB) error {
		return db.QueryRowContext(ctx, `
			SELECT subject, session, sealed, version, leased_until, created, seen, expires FROM pep_logins WHERE id = $1`, id).
			Scan(&l.Subject, &l.Session, &l.Sealed, &l.Version, &leasedUntil, &created, &seen, &expires)
	})
	l.LeasedUntil, l.Created = time.UnixMilli(leasedUntil), time.UnixMilli(created)
	l.Seen, l.Expires = time.UnixMilli(seen), time.UnixMilli(expires)
	return l, err
}

// TouchLogin notes a use of a login, unless a later one is noted already.
func (s *Store) TouchLogin(ctx context.Context, id string, seen, expires time.Time) error {
	return s.write(ctx, func(ctx context.Context, t *tx) error {
		_, err := t.ExecContext(ctx, `UPDATE pep_logins SET seen = $2, expires = $3 WHERE id = $1 AND seen < $2`,
			id, seen.UnixMilli(), expires.UnixMilli())
		return err
	})
}

// LeaseLogin gives the right to refresh a login to one of those who have read it at
// version, and returns the new version. All the others get ErrNotFound.
func (s *Store) LeaseLogin(ctx context.Context, id string, version int64, until time.Time) (leased int64, err error) {
	err = s.write(ctx, func(ctx context.Context, t *tx) error {
		return t.QueryRowContext(ctx, `
			UPDATE pep_logins SET version = version + 1, leased_until = $3 WHERE id = $1 AND version = $2 RETURNING version`,
			id, version, until.UnixMilli()).Scan(&leased)
	})
	return leased, err
}

// ReleaseLogin ends a lease, and stores the tokens. It returns ErrNotFound
// if the login is gone, or if somebody else has taken the lease since.
func (s *Store) ReleaseLogin(ctx context.Context, id string, leased int64, sealed []byte) error {
	return s.write(ctx, func(ctx context.Context, t *tx) error {
		return t.QueryRowContext(ctx, `
			UPDATE pep_logins SET version = version + 1, leased_until = 0, sealed = $3 WHERE id = $1 AND version = $2 RETURNING version`,
			id, leased, sealed).Scan(new(int64))
	})
}

// EndLogin deletes a login, if there is one.
func (s *Store) EndLogin(ctx context.Context, id string) error {
	return s.endLogins(ctx, `id = $1`, id)
}

// EndLoginAt deletes a login if it is still at version.
func (s *Store) EndLoginAt(ctx context.Context, id string, version int64) error {
	return s.endLogins(ctx, `id = $1 AND version = $2`, id, version)
}

// EndLogins deletes the logins of a session at the provider, and the subject's that were
// made by the given time and could be of that session. Without a session, that is all of the subject's.
func (s *Store) EndLogins(ctx context.Context, subject, session string, madeBy time.Time) error {
	if session == "" {
		return s.endLogins(ctx, `subject = $1 AND created <= $2`, subject, madeBy.UnixMilli())
	}
	return s.endLogins(ctx, `session = $3 OR (session = '' AND subject = $1 AND created <= $2)`, subject, madeBy.UnixMilli(), session)
}

func (s *Store) endLogins(ctx context.Context, condition string, args ...any) error {
	return s.write(ctx, func(ctx context.Context, t *tx) error {
		return eachRow(ctx, t, func(rows *sql.Rows) error {
			var id string
			err := rows.Scan(&id)
			t.notify(loginTopic, id)
			return err
		}, `DELETE FROM pep_logins WHERE `+condition+` RETURNING id`, args...)
	})
}

// SweepLogins deletes the logins that have expired by now.
func (s *Store) SweepLogins(ctx context.Context, now time.Time) error {
	for deleted := int64(sweepBatch); deleted == sweepBatch; {
		err := s.write(ctx, func(ctx context.Context, t *tx) error {
			result, err := t.ExecContext(ctx, `
				DELETE FROM pep_logins WHERE expires <= $1 AND id IN (SELECT id FROM pep_logins WHERE expires <= $1 LIMIT $2)`,
				now.UnixMilli(), sweepBatch)
			if err == nil {
				deleted, err = result.RowsAffected()
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
