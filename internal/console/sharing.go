package console

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/uma"
)

const sharingPage = 50

// Sharing is the built-in UMA server, as an administrator uses it.
type Sharing interface {
	Search(ctx context.Context, text string, offset, limit int) (page []uma.Listing, total int, err error)
	Describe(ctx context.Context, resourceID string) (uma.Listing, error)
	Revoke(ctx context.Context, id string) error
}

type resourcePage struct {
	Resources []resourceRow `json:"resources"`
	From      int           `json:"from"`
	Size      int           `json:"size"`
	Total     int           `json:"total"`
}

type resourceRow struct {
	ID     string     `json:"id"`
	Name   string     `json:"name"`
	Type   string     `json:"type,omitempty"`
	Owner  string     `json:"owner,omitempty"`
	URIs   []string   `json:"uris,omitempty"`
	Scopes []string   `json:"scopes,omitempty"`
	Grants []grantRow `json:"grants"`
}

// A grantRow is a granted or pending request, or a policy that the owner made.
type grantRow struct {
	ID      string   `json:"id"`
	Who     string   `json:"who"`
	Scopes  []string `json:"scopes,omitempty"`
	Pending bool     `json:"pending,omitempty"`
}

type revocation struct {
	Resource string `json:"resource"`
	Grant    string `json:"grant"`
}

func rowOf(l *uma.Listing) resourceRow {
	name := func(subject string) string {
		if known := l.Usernames[subject]; known != "" {
			return known
		}
		return subject
	}
	row := resourceRow{ID: l.ID, Name: l.Name, Type: l.Type, Owner: name(l.Owner), URIs: l.URIs, Scopes: l.Scopes, Grants: []grantRow{}}
	for _, g := range l.Grants {
		row.Grants = append(row.Grants, grantRow{g.ID, name(g.Requester), slices.DeleteFunc([]string{g.Scope}, func(s string) bool { return s == "" }), !g.Granted})
	}
	for _, p := range l.Policies {
		users := make([]string, len(p.Subjects))
		for i, subject := range p.Subjects {
			users[i] = name(subject)
		}
		who := join("; ", labelled("user", users), labelled("role", p.Roles), labelled("group", p.Groups), labelled("client", p.Clients), p.Condition)
		row.Grants = append(row.Grants, grantRow{ID: p.ID, Who: join(": ", p.Name, who), Scopes: p.Scopes})
	}
	return row
}

func (c *call) sharing() (Sharing, error) {
	if c.app.Sharing == nil {
		return nil, refuse(http.StatusNotFound, "this app has no built-in UMA server")
	}
	return c.app.Sharing, nil
}

func registered(ctx context.Context, c *call, _ nothing) (resourcePage, error) {
	sharing, err := c.sharing()
	if err != nil {
		return resourcePage{}, err
	}
	from, _ := strconv.Atoi(c.query("from")) // else the first page
	page := resourcePage{Resources: []resourceRow{}, From: max(from, 0), Size: sharingPage}
	listings, total, err := sharing.Search(ctx, strings.TrimSpace(c.query("q")), page.From, page.Size)
	for i := range listings {
		page.Resources = append(page.Resources, rowOf(&listings[i]))
	}
	page.Total = total
	return page, err
}

func grants(ctx context.Context, c *call, _ nothing) (resourceRow, error) {
	return c.describe(ctx, c.query("resource"))
}

func (c *call) describe(ctx context.Context, id string) (resourceRow, error) {
	sharing, err := c.sharing()
	if err != nil {
		return resourceRow{}, err
	}
	listing, err := sharing.Describe(ctx, id)
	if errors.Is(err, uma.ErrNotFound) {
		err = refuse(http.StatusNotFound, "that resource is no longer registered")
	}
	return rowOf(&listing), err
}

func (c *Console) revoke(ctx context.Context, call *call, r revocation) (nothing, error) {
	if call.settings.ReadOnly {
		return nothing{}, refuse(http.StatusForbidden, "the console is read-only")
	}
	resource, err := call.describe(ctx, r.Resource)
	if err != nil {
		return nothing{}, err
	}
	gone := refuse(http.StatusNotFound, "that grant no longer exists")
	i := slices.IndexFunc(resource.Grants, func(g grantRow) bool { return g.ID == r.Grant })
	if i < 0 {
		return nothing{}, gone
	}
	if err := call.app.Sharing.Revoke(ctx, r.Grant); errors.Is(err, uma.ErrNotFound) {
		return nothing{}, gone
	} else if err != nil {
		return nothing{}, err
	}
	grant := resource.Grants[i]
	c.audit(call, "grant revoked", "app", call.app.Config.Name, "resource", resource.Name, "resource_id", resource.ID, "grantee", grant.Who, "scopes", grant.Scopes)
	return nothing{}, nil
}
