package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"
)

// loadTimeout bounds reading all of an app's resources.
const loadTimeout = 5 * time.Minute

// A Resource is a registered resource with everything that is shared of it.
// The JSON names here and in Policy are the stored format of the definition columns.
type Resource struct {
	ID string `json:"-"`
	// Owner is a subject, or empty for the app itself. It never changes.
	Owner              string              `json:"-"`
	Name               string              `json:"-"`
	DisplayName        string              `json:"display_name,omitempty"`
	Type               string              `json:"type,omitempty"`
	IconURI            string              `json:"icon_uri,omitempty"`
	URIs               []string            `json:"uris,omitempty"`
	Scopes             []string            `json:"scopes,omitempty"`
	OwnerManagedAccess bool                `json:"owner_managed_access,omitempty"`
	Attributes         map[string][]string `json:"attributes,omitempty"`
	// Grants and Policies are in the order of their making.
	Grants   []Grant  `json:"-"`
	Policies []Policy `json:"-"`
}

// A Grant is one requester's access to one scope, asked for or granted: what Keycloak
// calls a permission ticket record. Only Granted ever changes.
type Grant struct {
	ID        string
	Requester string
	// Scope is empty for a resource without scopes.
	Scope   string
	Granted bool
}

// A Policy is an owner's rule for sharing a resource, Keycloak's uma-policy.
type Policy struct {
	ID          string   `json:"-"`
	Name        string   `json:"-"`
	Description string   `json:"description,omitempty"`
	Scopes      []string `json:"scopes,omitempty"`
	Subjects    []string `json:"subjects,omitempty"`
	Roles       []string `json:"roles,omitempty"`
	Groups      []string `json:"groups,omitempty"`
	Clients     []string `json:"clients,omitempty"`
	Condition   string   `json:"condition,omitempty"`
	// Strategy is UNANIMOUS, AFFIRMATIVE or CONSENSUS.
	Strategy string `json:"strategy"`
}

func (u *UMA) allResources(ctx context.Context) ([]*Resource, error) {
	ctx, cancel := context.WithTimeout(ctx, loadTimeout)
	defer cancel()
	return u.snapshot(ctx, "")
}

func (u *UMA) resource(ctx context.Context, id string) (*Resource, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return only(u.snapshot(ctx, id))
}

func only(resources []*Resource, err error) (*Resource, error) {
	if err != nil {
		return nil, err
	}
	if len(resources) != 1 {
		return nil, ErrNotFound
	}
	return resources[0], nil
}

// snapshot reads as of one moment, so that a resource never meets the grants of another version.
func (u *UMA) snapshot(ctx context.Context, id string) ([]*Resource, error) {
	options := sql.TxOptions{ReadOnly: true}
	if u.store.postgres {
		options.Isolation = sql.LevelRepeatableRead
	}
	t, err := u.store.reader.BeginTx(ctx, &options)
	if err != nil {
		return nil, err
	}
	defer t.Rollback() //nolint:errcheck // nothing was written
	return u.load(ctx, t, id)
}

// load reads the resource with the id, or all of them if it is empty.
func (u *UMA) load(ctx context.Context, q querier, id string) ([]*Resource, error) {
	whereID, whereResource, args := ` WHERE server = $1`, ` WHERE server = $1`, []any{u.id}
	if id != "" {
		whereID, whereResource, args = whereID+` AND id = $2`, whereResource+` AND resource = $2`, append(args, id)
	}
	var resources []*Resource
	byID := map[string]*Resource{}
	err := eachRow(ctx, q, func(rows *sql.Rows) error {
		r := new(Resource)
		var definition []byte
		if err := rows.Scan(&r.ID, &r.Owner, &r.Name, &definition); err != nil {
			return err
		}
		resources, byID[r.ID] = append(resources, r), r
		return decodeDefinition(definition, r, "pep_uma_resources", r.ID)
	}, `SELECT id, owner, name, definition FROM pep_uma_resources`+whereID, args...)
	if err != nil || len(resources) == 0 {
		return nil, err
	}
	// SQLite's own shell does not cascade by default, so a row may have lost its resource.
	err = eachRow(ctx, q, func(rows *sql.Rows) error {
		var g Grant
		var resource string
		err := rows.Scan(&resource, &g.ID, &g.Requester, &g.Scope, &g.Granted)
		if r := byID[resource]; r != nil {
			r.Grants = append(r.Grants, g)
		}
		return err
	}, `SELECT resource, id, requester, scope, granted FROM pep_uma_grants`+whereResource+` ORDER BY resource, created, id`, args...)
	if err != nil {
		return nil, err
	}
	err = eachRow(ctx, q, func(rows *sql.Rows) error {
		var p Policy
		var resource string
		var definition []byte
		if err := rows.Scan(&resource, &p.ID, &p.Name, &definition); err != nil {
			return err
		}
		err := decodeDefinition(definition, &p, "pep_uma_policies", p.ID)
		if r := byID[resource]; r != nil {
			r.Policies = append(r.Policies, p)
		}
		return err
	}, `SELECT resource, id, name, definition FROM pep_uma_policies`+whereResource+` ORDER BY resource, created, id`, args...)
	return resources, err
}

func decodeDefinition[T Resource | Policy](definition []byte, into *T, table, id string) error {
	if err := json.Unmarshal(definition, into); err != nil {
		return fmt.Errorf("%s, row %s: %w", table, id, err)
	}
	return nil
}
