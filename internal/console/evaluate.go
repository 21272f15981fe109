package console

import (
	"cmp"
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// A trial is a request to judge without sending it. With neither Token nor Identity it is anonymous.
type trial struct {
	Method   string       `json:"method"`
	URL      string       `json:"url"`
	Time     time.Time    `json:"time"`
	Address  string       `json:"address"`
	Token    *string      `json:"token"`
	Identity *composition `json:"identity"`
	// Context, if given, stands in for the configured claims.
	Context map[string][]string `json:"context"`
}

func evaluate(ctx context.Context, c *call, t trial) (*explanation, error) {
	r, err := t.request(ctx, c.app)
	if err != nil {
		return nil, err
	}
	app := c.app
	if host := r.HTTP.URL.Hostname(); host != "" {
		if app = c.AppAt(host); app == nil {
			return nil, badInput("no app claims the host %q, so the request would be refused", host)
		}
	}
	if t.Identity != nil {
		var options pdp.IdentityOptions
		if app.Config.OIDC != nil {
			options = app.Config.OIDC.IdentityOptions()
		}
		if r.Caller.Identity, err = t.Identity.identity(options); err != nil {
			return nil, err
		}
	}
	v, steps := app.Enforcer.Explain(ctx, r)
	x := explain(r, v, steps)
	if x.App = app.Config.Name; app != c.app {
		x.Notes = append(x.Notes, "That host belongs to the app “"+x.App+"”, which gave this verdict.")
	}
	return x, nil
}

func (t *trial) request(ctx context.Context, app *App) (enforcer.Request, error) {
	target, _, _ := strings.Cut(t.URL, "#")
	origin, path := "", target
	if scheme, rest, ok := strings.Cut(target, "://"); ok && !strings.HasPrefix(target, "/") {
		end := strings.IndexAny(rest+"/", "/?")
		origin, path = scheme+"://"+rest[:end], rest[end:]
	} else if !strings.HasPrefix(target, "/") {
		return enforcer.Request{}, badInput("give a path such as /album/42, or a whole URL")
	}
	// The path stays as typed: what is wrong with it is for the enforcer to say.
	path, query, _ := strings.Cut(path, "?")
	req, err := http.NewRequestWithContext(ctx, strings.ToUpper(t.Method), origin, http.NoBody)
	if err != nil {
		return enforcer.Request{}, badInput("the method or the URL is not valid: %v", err)
	}
	secure := strings.HasPrefix(cmp.Or(strings.ToLower(origin), app.Config.PublicURL), "https:")
	req.URL.RawQuery = query
	req.URL.Path, _ = url.PathUnescape(path) // as above

	r := enforcer.Request{HTTP: req, Path: cmp.Or(path, "/"), Secure: secure, Time: t.Time, Claims: t.Context}
	if r.Time.IsZero() {
		r.Time = time.Now()
	}
	if t.Address != "" {
		if r.Client, err = netip.ParseAddr(t.Address); err != nil {
			return r, badInput("%q is not an IP address", t.Address)
		}
	}
	if t.Token != nil {
		// A pasted token may be wrapped, quoted, or a whole header.
		words := strings.Fields(*t.Token)
		for len(words) > 0 && (strings.EqualFold(words[0], "Authorization:") || strings.EqualFold(words[0], "Bearer")) {
			words = words[1:]
		}
		if len(words) == 0 {
			return r, badInput("paste an access token, or choose Anonymous")
		}
		req.Header.Set("Authorization", "Bearer "+strings.Trim(strings.Join(words, ""), `"'`))
	}
	return r, nil
}
