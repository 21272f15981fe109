package store

import (
	"context"
	"database/sql"
)

// PutUser notes a caller's present username.
func (u *UMA) PutUser(ctx context.Context, subject, username string) error {
	return u.store.write(ctx, func(ctx context.Context, t *tx) error {
		_, err := t.ExecContext(ctx, `INSERT INTO pep_uma_users (server, subject, username) VALUES ($1, $2, $3)
			ON CONFLICT (server, subject) DO UPDATE SET username = excluded.username`, u.id, subject, username)
		return err
	})
}

// Username returns the name under which a subject was last seen, or ErrNotFound.
func (u *UMA) Username(ctx context.Context, subject string) (username string, err error) {
	err = u.store.read(ctx, func(ctx context.Context, db *sql.DB) error {
		return db.QueryRowContext(ctx, `SELECT username FROM pep_uma_users WHERE server = $1 AND subject = $2`,
			u.id, subject).Scan(&username)
	})
	return username, err
}

// Subjects returns up to two subjects that were last seen under a username: enough to
// tell whether it names exactly one.
func (u *UMA) Subjects(ctx context.Context, username string) (subjects []string, err error) {
	err = u.store.read(ctx, func(ctx context.Context, db *sql.DB) error {
		return eachRow(ctx, db, func(rows *sql.Rows) error {
			var s string
			err := rows.Scan(&s)
			subjects = append(subjects, s)
			return err
		}, `SELECT subject FROM pep_uma_users WHERE server = $1 AND username = $2 LIMIT 2`, u.id, username)
	})
	return subjects, err
}
