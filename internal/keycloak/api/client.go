// Package api calls Keycloak: the token endpoint, the Protection API and the
// admin API. It remembers the endpoints and its own token, and nothing else.
package api

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

const (
	maxReply = 256 << 20
	// bulkFactor stretches the deadline of a call that lists many things.
	bulkFactor = 10
	// maxCalls bounds the calls in progress; more wait their turn, within their deadline.
	maxCalls = 64
)

// Options say where Keycloak is, and who calls it.
type Options struct {
	Issuer string
	// InternalURL, if set, stands in for Issuer in every address that is called.
	InternalURL string
	// AdminURL defaults to the realm's address in the admin API beside the issuer.
	AdminURL    string
	Credentials Credentials
	HTTP        *http.Client
	// Timeout bounds each call.
	Timeout time.Duration
	// Observe, if set, hears of each call: its kind, its status or zero for none, and its duration.
	Observe func(kind string, status int, took time.Duration)
}

// A Client calls one realm as one client. It is safe for concurrent use.
type Client struct {
	Options
	endpoints atomic.Pointer[wire.Discovery]
	token     atomic.Pointer[ownToken]
	flights   singleflight.Group
	turns     chan struct{}
	silent    atomic.Bool
}

// New makes no call.
func New(o Options) *Client {
	o.InternalURL = strings.TrimSuffix(cmp.Or(o.InternalURL, o.Issuer), "/")
	if i := strings.LastIndex(o.InternalURL, "/realms/"); i >= 0 && o.AdminURL == "" {
		o.AdminURL = o.InternalURL[:i] + "/admin" + o.InternalURL[i:]
	}
	o.AdminURL = strings.TrimSuffix(o.AdminURL, "/")
	// A redirect would carry secrets and tokens to wherever it points.
	direct := *cmp.Or(o.HTTP, http.DefaultClient)
	direct.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	direct.Timeout = 0
	o.HTTP = &direct
	return &Client{Options: o, turns: make(chan struct{}, maxCalls)}
}

// Answering reports whether Keycloak answered the latest call, if only to refuse it.
func (c *Client) Answering() bool { return !c.silent.Load() }

// observe notes the end of a call. Its status is zero if no reply came.
func (c *Client) observe(kind string, start time.Time, status int) {
	c.silent.Store(status == 0 || status > http.StatusInternalServerError)
	if c.Observe != nil {
		c.Observe(kind, status, time.Since(start))
	}
}

// Realm returns the realm's name.
func (c *Client) Realm() string {
	issuer := strings.TrimSuffix(c.Issuer, "/")
	name := issuer[strings.LastIndex(issuer, "/")+1:]
	if decoded, err := url.PathUnescape(name); err == nil {
		return decoded
	}
	return name
}

// Refusal returns Keycloak's own answer within err, and the zero value if it gave none.
func Refusal(err error) wire.Error {
	if e, ok := errors.AsType[*wire.Error](err); ok {
		return *e
	}
	return wire.Error{}
}

// discover returns the endpoints, at the addresses where this process reaches them.
func (c *Client) discover(ctx context.Context) (*wire.Discovery, error) {
	if d := c.endpoints.Load(); d != nil {
		return d, nil
	}
	return share(ctx, &c.flights, "discovery", func(ctx context.Context) (*wire.Discovery, error) {
		var d wire.Discovery
		address := c.InternalURL + "/.well-known/uma2-configuration"
		if err := c.send(ctx, call{kind: "discovery", url: address}, &d); err != nil {
			return nil, fmt.Errorf("reading %s: %v", address, err) //nolint:errorlint // must not pass for the refusal of the call that needed it
		}
		if d.Issuer != c.Issuer {
			return nil, fmt.Errorf("%s names the issuer %q, not %q; give Keycloak a fixed --hostname", address, d.Issuer, c.Issuer)
		}
		for _, endpoint := range []*string{&d.TokenEndpoint, &d.ResourceRegistrationEndpoint, &d.PermissionEndpoint} {
			if *endpoint == "" {
				return nil, fmt.Errorf("%s lacks the endpoints of Keycloak's Authorization Services", address)
			}
			if rest, ok := strings.CutPrefix(*endpoint, strings.TrimSuffix(c.Issuer, "/")+"/"); ok {
				*endpoint = c.InternalURL + "/" + rest
			}
		}
		c.endpoints.Store(&d)
		return &d, nil
	})
}

// share runs fetch once for all who ask for key at the same time. One of them
// going away does not fail the others, so fetch must bound its own time.
func share[T any](ctx context.Context, g *singleflight.Group, key string, fetch func(context.Context) (T, error)) (T, error) {
	var zero T
	select {
	case r := <-g.DoChan(key, func() (any, error) { return fetch(context.WithoutCancel(ctx)) }):
		value, _ := r.Val.(T)
		return value, r.Err
	case <-ctx.Done():
		return zero, ctx.Err()
	}
}

// A call is a GET, or with a body a POST.
type call struct {
	kind        string
	url         string
	header      http.Header
	contentType string
	body        []byte
	bulk        bool
}

// send decodes a successful reply into out, and returns any other as a *wire.Error.
func (c *Client) send(ctx context.Context, call call, out any) error {
	timeout := c.Timeout
	if call.bulk {
		timeout *= bulkFactor
	}
	start := time.Now()
	bounded, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	status, body, err := c.exchange(bounded, call)
	if ctx.Err() == nil {
		c.observe(call.kind, start, status)
	}
	if err != nil {
		return err
	}
	if status/100 != 2 {
		refusal := &wire.Error{Status: status}
		_ = json.Unmarshal(body, refusal) // An ingress answers in HTML; the status says enough.
		return refusal
	}
	if err := json.Unmarshal(body, out); err != nil {
		return fmt.Errorf("the reply is not what Keycloak sends: %w", err)
	}
	return nil
}

func (c *Client) exchange(ctx context.Context, call call) (status int, body []byte, err error) {
	method := http.MethodGet
	if call.body != nil {
		method = http.MethodPost
	}
	req, err := http.NewRequestWithContext(ctx, method, call.url, bytes.NewReader(call.body))
	if err != nil {
		return 0, nil, err
	}
	if call.header != nil {
		req.Header = call.header.Clone()
	}
	req.Header.Set("Accept", "application/json")
	if call.body != nil {
		req.Header.Set("Content-Type", call.contentType)
		// These calls can be repeated. The empty key, which is not sent, lets the
		// transport do so when Keycloak has closed an idle connection.
		req.Header["Idempotency-Key"] = nil
	}
	select {
	case c.turns <- struct{}{}:
		defer func() { <-c.turns }()
	case <-ctx.Done():
		return 0, nil, fmt.Errorf("%d calls are waiting for Keycloak already: %w", maxCalls, ctx.Err())
	}
	resp, err := c.HTTP.Do(req)
	if err != nil {
		return 0, nil, err
	}
	defer resp.Body.Close()
	body, err = io.ReadAll(io.LimitReader(resp.Body, maxReply+1))
	if err != nil {
		return 0, nil, err
	}
	if len(body) > maxReply {
		err = fmt.Errorf("the reply is larger than %d MiB", maxReply>>20)
	}
	return resp.StatusCode, body, err
}
