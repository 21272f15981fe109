package store

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"time"
)

// ErrDuplicate says that a resource's id is taken, or that its owner has another of that name.
var ErrDuplicate = errors.New("already exists")

// CreateResource stores a new resource, with its grants and policies.
func (u *UMA) CreateResource(ctx context.Context, r *Resource) error {
	return u.writeResource(ctx, r.ID, func(ctx context.Context, t *tx) error {
		definition, err := json.Marshal(r)
		if err != nil {
			return err
		}
		err = t.execOne(ctx, ErrDuplicate, `INSERT INTO pep_uma_resources (server, id, owner, name, definition, created)
			VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
			u.id, r.ID, r.Owner, r.Name, string(definition), time.Now().UnixMilli())
		if err != nil {
			return err
		}
		return u.saveSharing(ctx, t, &Resource{}, r)
	})
}

// UpdateResource shows change the resource as it is now, and stores what it makes of it,
// all or nothing. change must replace the lists within a policy, not edit them.
// An error from it is returned as it is.
func (u *UMA) UpdateResource(ctx context.Context, id string, change func(*Resource) error) error {
	return u.writeResource(ctx, id, func(ctx context.Context, t *tx) error {
		r, err := only(u.load(ctx, t, id))
		if err != nil {
			return err
		}
		old := &Resource{Owner: r.Owner, Grants: slices.Clone(r.Grants), Policies: slices.Clone(r.Policies)}
		if err := change(r); err != nil {
			return err
		}
		definition, err := json.Marshal(r)
		if err != nil {
			return err
		}
		err = t.execOne(ctx, ErrDuplicate, `UPDATE pep_uma_resources SET name = $3, definition = $4 WHERE server = $1 AND id = $2
			AND NOT EXISTS (SELECT 1 FROM pep_uma_resources WHERE server = $1 AND owner = $5 AND name = $3 AND id <> $2)`,
			u.id, id, r.Name, string(definition), old.Owner)
		if err != nil {
			return err
		}
		return u.saveSharing(ctx, t, old, r)
	})
}

// DeleteResource deletes a resource of the given owner, with its grants and policies.
func (u *UMA) DeleteResource(ctx context.Context, id, owner string) error {
	return u.writeResource(ctx, id, func(ctx context.Context, t *tx) error {
		return t.execOne(ctx, ErrNotFound, `DELETE FROM pep_uma_resources WHERE server = $1 AND id = $2 AND owner = $3`, u.id, id, owner)
	})
}

// writeResource runs f while no replica writes to the app's resources.
func (u *UMA) writeResource(ctx context.Context, id string, f func(context.Context, *tx) error) error {
	if id == "" {
		return ErrNotFound
	}
	return u.store.write(ctx, func(ctx context.Context, t *tx) error {
		if err := t.lock(ctx, u.topic()); err != nil {
			return err
		}
		t.notify(u.topic(), resourcePrefix+id)
		return f(ctx, t)
	})
}

// saveSharing writes the grants and policies in which r differs from old.
func (u *UMA) saveSharing(ctx context.Context, t *tx, old, r *Resource) error {
	now := time.Now().UnixMilli()
	grants, gone := diff(old.Grants, r.Grants, func(g Grant) string { return g.ID })
	for id := range gone {
		if _, err := t.ExecContext(ctx, `DELETE FROM pep_uma_grants WHERE server = $1 AND id = $2`, u.id, id); err != nil {
			return err
		}
	}
	for _, g := range grants {
		_, err := t.ExecContext(ctx, `INSERT INTO pep_uma_grants (server, id, resource, requester, scope, granted, created)
			VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (server, id) DO UPDATE SET granted = excluded.granted`,
			u.id, g.ID, r.ID, g.Requester, g.Scope, g.Granted, now)
		if err != nil {
			return err
		}
	}
	policies, dropped := diff(old.Policies, r.Policies, func(p Policy) string { return p.ID })
	for id := range dropped {
		if _, err := t.ExecContext(ctx, `DELETE FROM pep_uma_policies WHERE server = $1 AND id = $2`, u.id, id); err != nil {
			return err
		}
	}
	for _, p := range policies {
		definition, err := json.Marshal(p)
		if err != nil {
			return err
		}
		_, err = t.ExecContext(ctx, `INSERT INTO pep_uma_policies (server, id, resource, name, definition, created)
			VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (server, id) DO UPDATE SET name = excluded.name, definition = excluded.definition`,
			u.id, p.ID, r.ID, p.Name, string(definition), now)
		if err != nil {
			return err
		}
	}
	return nil
}

// diff returns the rows that are new or changed, and by id those that are gone.
func diff[T Grant | Policy](before, after []T, id func(T) string) (changed []T, gone map[string]T) {
	gone = make(map[string]T, len(before))
	for _, row := range before {
		gone[id(row)] = row
	}
	for _, row := range after {
		if !reflect.DeepEqual(gone[id(row)], row) {
			changed = append(changed, row)
		}
		delete(gone, id(row))
	}
	return changed, gone
}

// execOne runs a statement, and returns none if it touched no row.
func (t *tx) execOne(ctx context.Context, none error, query string, args ...any) error {
	result, err := t.ExecContext(ctx, query, args...)
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		return none
	}
	return err
}
