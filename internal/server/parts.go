package server

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/store"
)

// storePatience bounds opening the store, migrations included.
const storePatience = 30 * time.Second

// parts are the things of a generation that must be closed, in the order of their making.
type parts struct {
	all      []*part
	previous *parts
}

type part struct {
	name     string
	settings any
	value    any
	close    func()
}

func (p *parts) named(name string) *part {
	if p != nil {
		if i := slices.IndexFunc(p.all, func(o *part) bool { return o.name == name }); i >= 0 {
			return p.all[i]
		}
	}
	return nil
}

// keep returns the part of that name. It is the previous generation's if its
// settings, which must be plain data, are the same, and so are the parts that it
// uses. Otherwise open makes it, and says how to close it.
func keep[S, T any](p *parts, name string, settings S, open func() (T, func(), error), uses ...string) (T, error) {
	found := p.named(name)
	if found == nil {
		found = p.previous.named(name)
		stale := func(used string) bool { return p.named(used) != p.previous.named(used) }
		if found == nil || !reflect.DeepEqual(found.settings, settings) || slices.ContainsFunc(uses, stale) {
			value, closeIt, err := open()
			if err != nil {
				return value, err
			}
			found = &part{name, settings, value, closeIt}
		}
		p.all = append(p.all, found)
	}
	value, _ := found.value.(T)
	return value, nil
}

// closeUnless closes the parts that other, which may be nil, does not share.
func (p *parts) closeUnless(other *parts) {
	for _, part := range slices.Backward(p.all) {
		if part.close != nil && other.named(part.name) != part {
			part.close()
		}
	}
}

// storePart names the store among the parts that another uses.
const storePart = "store"

// store opens the store for the first feature that needs it.
func (g *generation) store() (*store.Store, error) {
	return keep(g.parts, storePart, g.cfg.Store, func() (*store.Store, func(), error) {
		ctx, cancel := context.WithTimeout(context.Background(), storePatience)
		defer cancel()
		db, err := store.Open(ctx, g.cfg.Store)
		return db, func() { _ = db.Close() }, err
	})
}
