package enforcer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/pep-proxy/pep-proxy/pathmatch"
)

// Options describe one app.
type Options struct {
	Routes []Route
	// ResourceRoutes makes routes of the URIs of the resource server's own
	// resources. One of Routes with the same pattern wins.
	ResourceRoutes bool
	Case           pathmatch.Case
	// Observe and MethodAsScope are for the routes that resources make; Observe
	// also for paths without a route.
	Observe       bool
	MethodAsScope bool
	// AllowPreflight lets CORS preflights through to any route, without credentials.
	AllowPreflight bool
	// DenyRedirect is where denied callers are sent, API calls apart. If it is a
	// local path and no route has that very pattern, anyone may GET it.
	DenyRedirect string
	// Realm is named in challenges, and is the attribute kc.realm.name.
	Realm  string
	Claims Claims
	// CacheSize bounds the cached decisions of the routes in short form.
	CacheSize int

	Verifier Verifier
	// Login may be nil, and so may Ticketer.
	Login    Login
	Ticketer Ticketer
	// Authority may be nil if every route has Allow.
	Authority Authority
}

// An Enforcer judges the requests for one app. It is safe for concurrent use.
type Enforcer struct {
	o        Options
	routes   pathmatch.Table[*route]
	short    Decider
	claims   *claimPlan
	reserved *reservedNames
	denyPage string
	// The Bearer challenges for no token, a bad one, and one that does not suffice.
	noToken, badToken, weakToken []string
}

type match = pathmatch.Match[*route]

// New returns an Enforcer, or all that is wrong with the options.
func New(o Options) (*Enforcer, error) {
	e := &Enforcer{o: o, reserved: &reservedNames{names: map[string]bool{}}}
	bearer := `Bearer realm="` + url.PathEscape(cmp.Or(o.Realm, "pep-proxy")) + `"`
	e.noToken = []string{bearer}
	e.badToken = []string{bearer + `, error="invalid_token"`}
	e.weakToken = []string{bearer + `, error="insufficient_scope"`}
	if o.Authority == nil {
		e.o.Authority = &State{Catalog: NewCatalog(nil)}
	}

	var err error
	if e.claims, err = planClaims(nil, o.Claims, e.reserved); err != nil {
		return nil, err
	}
	var errs []error
	routes := make([]*route, len(o.Routes))
	taken := map[string]string{}
	for i, r := range o.Routes {
		routes[i] = &route{Route: r}
		errs = append(errs, e.addRoute(routes[i], taken))
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	e.openDenyPage(taken)
	if e.short, err = compileShortForms(routes, o.CacheSize); err != nil {
		return nil, err
	}
	return e, nil
}

func (e *Enforcer) addRoute(r *route, taken map[string]string) error {
	pattern, err := pathmatch.ParsePattern(r.Path)
	if err != nil {
		return err
	}
	key := pattern.Key(e.o.Case)
	if other, ok := taken[key]; ok {
		return fmt.Errorf("%w: %q and %q", pathmatch.ErrTie, other, r.Path)
	}
	taken[key] = r.Path
	if r.Allow != nil && r.Resource != "" {
		return fmt.Errorf("route %q has both Allow and Resource", r.Path)
	}
	if r.claims, err = planClaims(e.claims, r.Claims, e.reserved); err != nil {
		return fmt.Errorf("route %q: %w", r.Path, err)
	}
	e.routes.Add(pattern, r)
	return nil
}

func (e *Enforcer) openDenyPage(taken map[string]string) {
	u, err := url.Parse(e.o.DenyRedirect)
	if err != nil || u.Host != "" || !strings.HasPrefix(u.Path, "/") {
		return
	}
	e.denyPage = u.EscapedPath()
	pattern, err := pathmatch.ParsePattern(asPath(e.denyPage))
	if err != nil || !pattern.IsLiteral() || taken[pattern.Key(e.o.Case)] != "" {
		return
	}
	e.routes.Add(pattern, &route{Route: Route{
		Path: pattern.String(), Allow: &Allow{Anyone: true}, Methods: map[string]Need{http.MethodGet: {}},
	}})
}

// Reserved is [Question.Reserved], for decisions that are asked for without a request to the app.
func (e *Enforcer) Reserved(claim string) bool { return e.reserved.has(claim) }

// Enforce judges a request.
func (e *Enforcer) Enforce(ctx context.Context, r Request) Verdict {
	j := judgement{Enforcer: e, request: r}
	return j.run(ctx)
}

// Explain judges a request as Enforce does, and says how. It takes no local
// decision from the cache and issues no ticket.
func (e *Enforcer) Explain(ctx context.Context, r Request) (Verdict, []Step) {
	j := judgement{Enforcer: e, request: r, explain: true}
	v := j.run(ctx)
	return v, j.steps
}
