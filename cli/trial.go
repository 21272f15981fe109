package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/server"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// trialTimeout bounds one trial, which may have to wait for a mirror's first sync.
const trialTimeout = 30 * time.Second

// A trial is a request that is judged, but not sent.
type trial struct {
	method, target string
	// app may be empty where the target's host, or there being just one, tells.
	app     string
	token   string
	claims  []byte
	header  http.Header
	body    string
	address netip.Addr
	time    string
}

// A finding is the outcome of a trial.
type finding struct {
	// app is nil if none claims the host.
	app     *config.App
	verdict enforcer.Verdict
	steps   []enforcer.Step
}

// A bench runs trials through the very enforcers that `serve` would build.
type bench struct {
	config    *config.Config
	log       *slog.Logger
	enforcers map[*config.App]*enforcer.Enforcer
	closers   []func()
}

func newBench(c *config.Config, stderr io.Writer) *bench {
	log := slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	return &bench{config: c, log: log, enforcers: map[*config.App]*enforcer.Enforcer{}}
}

func (b *bench) close() {
	for _, closer := range b.closers {
		closer()
	}
}

func (b *bench) run(ctx context.Context, t trial) (finding, error) {
	r, err := t.request(ctx)
	if err != nil {
		return finding{}, err
	}
	app, err := b.appFor(t.app, r.HTTP.Host)
	if errors.Is(err, errUnclaimed) {
		return finding{verdict: enforcer.Verdict{Status: http.StatusMisdirectedRequest, Reason: err.Error()}}, nil
	} else if err != nil {
		return finding{}, err
	}
	if err := t.complete(&r, app); err != nil {
		return finding{}, err
	}
	r.Verbatim = b.config.ForwardAuth != nil && len(app.Upstreams) == 0
	if b.enforcers[app] == nil {
		e, closer, err := server.OpenEnforcer(ctx, b.config, app, b.log)
		if err != nil {
			return finding{}, err
		}
		b.enforcers[app], b.closers = e, append(b.closers, closer)
	}
	ctx, cancel := context.WithTimeout(ctx, trialTimeout)
	defer cancel()
	verdict, steps := b.enforcers[app].Explain(ctx, r)
	return finding{app, verdict, steps}, nil
}

var errUnclaimed = errors.New("no app claims the host")

func (b *bench) appFor(name, host string) (*config.App, error) {
	apps := b.config.Apps
	names := make([]string, len(apps))
	for i, a := range apps {
		names[i] = a.Name
	}
	switch {
	case name != "" && b.config.App(name) == nil:
		return nil, fmt.Errorf("no app is named %q; there are %s", name, strings.Join(names, ", "))
	case name != "":
		return b.config.App(name), nil
	case host == "" && len(apps) == 1:
		return apps[0], nil
	case host == "":
		return nil, fmt.Errorf("give a URL with a host, or name one of the apps: %s", strings.Join(names, ", "))
	}
	if app := b.config.AppFor(host); app != nil {
		return app, nil
	}
	return nil, errUnclaimed
}

// request splits the target by hand: the path must reach the enforcer as it was written, faults and all.
func (t trial) request(ctx context.Context) (enforcer.Request, error) {
	if !httpguts.ValidHeaderFieldName(t.method) {
		return enforcer.Request{}, fmt.Errorf("%q is not a method; give one such as GET, and then the URL", t.method)
	}
	u := &url.URL{}
	rest, _, _ := strings.Cut(t.target, "#")
	rest, u.RawQuery, _ = strings.Cut(rest, "?")
	if !strings.HasPrefix(rest, "/") {
		u.Scheme, rest, _ = strings.Cut(rest, "://")
		u.Host, rest, _ = strings.Cut(rest, "/")
		u.Scheme, rest = strings.ToLower(u.Scheme), "/"+rest
		if u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return enforcer.Request{}, fmt.Errorf("%q is neither a path such as /album/1, nor an http or https URL", t.target)
		}
	}
	u.Path, u.RawPath = rest, rest
	if decoded, err := url.PathUnescape(rest); err == nil {
		u.Path = decoded
	}
	r := &http.Request{
		Method: strings.ToUpper(t.method), URL: u, Host: u.Host, Header: http.Header{},
		Body: io.NopCloser(strings.NewReader(t.body)), ContentLength: int64(len(t.body)),
	}
	for name, values := range t.header {
		for _, value := range values {
			r.Header.Add(name, value)
		}
	}
	if t.token != "" {
		r.Header.Set("Authorization", "Bearer "+strings.TrimPrefix(strings.TrimSpace(t.token), "Bearer "))
	}
	return enforcer.Request{HTTP: r.WithContext(ctx), Path: rest, Client: t.address.Unmap(), Secure: u.Scheme == "https"}, nil
}

// complete adds what only the app can interpret.
func (t trial) complete(r *enforcer.Request, app *config.App) (err error) {
	if r.HTTP.URL.Scheme == "" {
		r.Secure = strings.HasPrefix(app.PublicURL, "https:")
	}
	if t.claims != nil {
		if r.Caller.Identity, err = pdp.NewIdentity(t.claims, app.OIDC.IdentityOptions()); err != nil {
			return err
		}
	}
	if t.time != "" {
		r.Time, err = parseTime(t.time, app)
	}
	return err
}

// parseTime reads a time without an offset in the zone in which the app's policies are written.
func parseTime(s string, app *config.App) (time.Time, error) {
	name := app.Keycloak.Mirror.TimeZone
	if app.Policy != nil {
		name = app.Policy.Engine.Model().TimeZone
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return time.Time{}, err
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, strings.Replace(s, " ", "T", 1), zone); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf(`%q is not a time such as "2030-01-31 09:30" or 2030-01-31T09:30:00+01:00`, s)
}
