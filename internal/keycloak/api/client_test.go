package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const issuer = "https://sso.example.com/auth/realms/my%20shop"

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func discovery(issuer string) *http.Response {
	body := fmt.Sprintf(`{"issuer":%q,"token_endpoint":"%[1]s/t","resource_registration_endpoint":"%[1]s/r","permission_endpoint":"%[1]s/p"}`, issuer)
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(body))}
}

func client(f transport) *Client {
	return New(Options{Issuer: issuer, InternalURL: "http://keycloak:8080/realms/shop/", Timeout: time.Second, HTTP: &http.Client{Transport: f}})
}

func TestAddresses(t *testing.T) {
	c := client(func(*http.Request) (*http.Response, error) { return discovery(issuer), nil })
	d, err := c.discover(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	got := []string{d.TokenEndpoint, c.AdminURL, c.Realm()}
	if want := []string{"http://keycloak:8080/realms/shop/t", "http://keycloak:8080/admin/realms/shop", "my shop"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnotherIssuerIsRefused(t *testing.T) {
	c := client(func(*http.Request) (*http.Response, error) { return discovery("http://keycloak:8080/realms/shop"), nil })
	if _, err := c.Ask(t.Context(), Question{}); err == nil || !strings.Contains(err.Error(), "--hostname") {
		t.Errorf("got %v", err)
	}
}

func TestEveryCallHasADeadline(t *testing.T) {
	for name, call := range map[string]func(context.Context, *Client) error{
		"decision": func(ctx context.Context, c *Client) error { _, err := c.Ask(ctx, Question{}); return err },
		"token":    func(ctx context.Context, c *Client) error { _, err := c.OwnResources(ctx); return err },
	} {
		synctest.Test(t, func(t *testing.T) {
			c := client(func(r *http.Request) (*http.Response, error) {
				if r.Method == http.MethodGet {
					return discovery(issuer), nil
				}
				<-r.Context().Done()
				return nil, r.Context().Err()
			})
			start := time.Now()
			if err := call(t.Context(), c); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Second || c.Answering() {
				t.Errorf("%s: got %v after %v", name, err, time.Since(start))
			}
		})
	}
}

func TestPermission(t *testing.T) {
	for _, c := range []struct {
		id, name string
		scopes   []string
		want     string
	}{
		{"a-1", "Till", []string{"view", "pay"}, "a-1#view,pay"},
		{"a-1", "Till", nil, "a-1"},
		{"a-1", "Till", []string{"view,pay"}, "a-1"},
		{"a1", "Till", []string{"view"}, "Till#view"},
		{"a1", "Till #2", []string{"view"}, ""},
		{"a1", "resource-type:till", nil, ""},
	} {
		if got := (Question{ResourceID: c.id, ResourceName: c.name, Scopes: c.scopes}).permission(); got != c.want {
			t.Errorf("%v: got %q", c, got)
		}
	}
}
