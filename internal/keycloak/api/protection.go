package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strconv"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

const (
	pageSize    = 250
	pageOverlap = 10
	listTries   = 3
)

var errListMoved = errors.New("the resources kept changing while they were listed")

// OwnResources lists all that the resource server itself owns.
func (c *Client) OwnResources(ctx context.Context) (all []wire.Resource, err error) {
	for range listTries {
		if all, err = c.listOwn(ctx); !errors.Is(err, errListMoved) {
			break
		}
	}
	return all, err
}

// listOwn reads pages that overlap. Keycloak pages by offset, so a deletion
// between two calls would otherwise hide a resource, and with it a route.
func (c *Client) listOwn(ctx context.Context) ([]wire.Resource, error) {
	var all []wire.Resource
	seen := map[string]bool{}
	for first := 0; ; first += pageSize - pageOverlap {
		page, err := c.search(ctx, true, url.Values{
			"owner": {c.Credentials.ClientID}, "first": {strconv.Itoa(first)}, "max": {strconv.Itoa(pageSize)},
		})
		if err != nil {
			return nil, err
		}
		before := len(all)
		for _, r := range page {
			if !seen[r.ID] {
				seen[r.ID] = true
				all = append(all, r)
			}
		}
		added := len(all) - before
		switch {
		case first > 0 && added == len(page), added == 0 && len(page) >= pageSize:
			return nil, errListMoved
		case len(page) < pageSize:
			return all, nil
		}
	}
}

// ServerID returns the client's internal id, which owns the resource server's own
// resources. It is empty if there are none.
func (c *Client) ServerID(ctx context.Context) (string, error) {
	found, err := c.search(ctx, false, url.Values{"owner": {c.Credentials.ClientID}, "max": {"1"}})
	if err != nil || len(found) == 0 {
		return "", err
	}
	return found[0].Owner.ID, nil
}

// ResourcesAt returns the resources of any owner that have that URI, in any letter
// case. With orPattern, where there is none, it returns what Keycloak's matcher picks.
func (c *Client) ResourcesAt(ctx context.Context, uri string, orPattern bool) ([]wire.Resource, error) {
	return c.search(ctx, false, url.Values{"uri": {uri}, "matchingUri": {strconv.FormatBool(orPattern)}, "max": {"-1"}})
}

func (c *Client) search(ctx context.Context, bulk bool, query url.Values) ([]wire.Resource, error) {
	endpoints, err := c.discover(ctx)
	if err != nil {
		return nil, err
	}
	query.Set("deep", "true")
	var found []wire.Resource
	err = c.sendAsClient(ctx, call{kind: "resources", url: endpoints.ResourceRegistrationEndpoint + "?" + query.Encode(), bulk: bulk}, &found)
	if Refusal(err).Code == "not_supported" {
		return nil, fmt.Errorf("switch on \"Remote resource management\" for client %q: %w", c.Credentials.ClientID, err)
	}
	if err != nil {
		return nil, fmt.Errorf("searching Keycloak's resources: %w", err)
	}
	for _, r := range found {
		if r.ID == "" || r.Owner == nil || r.Owner.ID == "" {
			return nil, fmt.Errorf("resource %q came without its id or its owner", r.Name)
		}
	}
	return found, nil
}

// Ticket asks for a permission ticket.
func (c *Client) Ticket(ctx context.Context, r wire.PermissionRequest) (string, error) {
	endpoints, err := c.discover(ctx)
	if err != nil {
		return "", err
	}
	body, err := json.Marshal([]wire.PermissionRequest{r})
	if err != nil {
		return "", err
	}
	var reply wire.TicketResponse
	if err := c.sendAsClient(ctx, call{kind: "ticket", url: endpoints.PermissionEndpoint, contentType: "application/json", body: body}, &reply); err != nil {
		return "", fmt.Errorf("asking Keycloak for a ticket: %w", err)
	}
	if reply.Ticket == "" {
		return "", errors.New("the reply holds no ticket")
	}
	return reply.Ticket, nil
}
