package api

import (
	"context"
	"errors"
	"fmt"
)

// Admin reads what is at path, below the realm's address in the admin API.
func Admin[T any](ctx context.Context, c *Client, path string) (T, error) {
	var out T
	if c.AdminURL == "" {
		return out, errors.New("the issuer has no /realms/ in it, so set keycloak.mirror.admin-url")
	}
	if err := c.sendAsClient(ctx, call{kind: "admin", url: c.AdminURL + path, bulk: true}, &out); err != nil {
		return out, fmt.Errorf("reading %s: %w", path, err)
	}
	return out, nil
}
