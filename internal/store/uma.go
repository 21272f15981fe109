package store

import (
	"context"
	"database/sql"
	"errors"
	"strings"

	"github.com/google/uuid"
)

// A UMA is one app's part of the store. Nothing reached through it belongs to another app.
type UMA struct {
	store *Store
	id    string
}

// UMA returns the part for a client of a realm, which it creates on first use.
func (s *Store) UMA(ctx context.Context, realm, clientID string) (*UMA, error) {
	u := &UMA{store: s}
	err := s.write(ctx, func(ctx context.Context, t *tx) error {
		_, err := t.ExecContext(ctx, `INSERT INTO pep_uma_servers (id, realm, client_id) VALUES ($1, $2, $3)
			ON CONFLICT (realm, client_id) DO NOTHING`, uuid.NewString(), realm, clientID)
		if err != nil {
			return err
		}
		return t.QueryRowContext(ctx, `SELECT id FROM pep_uma_servers WHERE realm = $1 AND client_id = $2`,
			realm, clientID).Scan(&u.id)
	})
	if err != nil {
		return nil, err
	}
	return u, nil
}

// ID is the app's internal id, which never changes.
func (u *UMA) ID() string { return u.id }

// A UMAWatcher is a cache of a [UMA]. It is called as a [Watcher] is.
type UMAWatcher interface {
	// ResourceChanged gives a resource as it is now; nil if it is gone.
	ResourceChanged(id string, r *Resource)
	// ResourcesReset gives all resources.
	ResourcesReset([]*Resource)
	// KeysChanged gives all keys.
	KeysChanged([]Key)
}

// What a notice names: the keys, or a resource by its id.
const (
	keysItem       = "keys"
	resourcePrefix = "resource/"
)

func (u *UMA) topic() string { return "uma/" + u.id }

// Watch hands w everything, and from then on each change.
func (u *UMA) Watch(ctx context.Context, w UMAWatcher) (*Feed, error) {
	return u.store.watch(ctx, u.topic(), umaLoader{u, w})
}

// A umaLoader reads what a notice names.
type umaLoader struct {
	*UMA
	to UMAWatcher
}

func (l umaLoader) Reset(ctx context.Context) error {
	resources, err := l.allResources(ctx)
	if err != nil {
		return err
	}
	l.to.ResourcesReset(resources)
	return l.Changed(ctx, []string{keysItem})
}

func (l umaLoader) Changed(ctx context.Context, items []string) error {
	for _, item := range items {
		if id, ok := strings.CutPrefix(item, resourcePrefix); ok {
			r, err := l.resource(ctx, id)
			if err != nil && !errors.Is(err, ErrNotFound) {
				return err
			}
			l.to.ResourceChanged(id, r)
			continue
		}
		err := l.store.read(ctx, func(ctx context.Context, db *sql.DB) error {
			keys, err := l.keys(ctx, db)
			if err == nil {
				l.to.KeysChanged(keys)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
