package console

import (
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// Callers choose much of what a record holds, so each part has a bound.
const (
	maxRecordedPath   = 2048
	maxRecordedText   = 512
	maxRecordedClaims = 4096
)

// A record is one decision, with what it takes to judge the request again. It
// holds no token, cookie or body, and of the query only _method.
type record struct {
	number  uint64
	id, app string
	time    time.Time

	method, path, query, userAgent string
	client                         netip.Addr
	identity                       *pdp.Identity
	claims                         map[string][]string
	secure, verbatim, cookie       bool
	preflight                      bool
	// partial says that something was too large to keep, so a replay could differ.
	partial bool

	outcome                 enforcer.Outcome
	status                  int
	reason, route, resource string
}

var (
	sessionParameter = regexp.MustCompile(`(?i)(;[^/;=]*(?:sess|sid|token)[^/;=]*=)[^/;]*`)
	methodParameter  = regexp.MustCompile(`(?i)^(?:[_.+\[\]]|%[0-9a-f]{2})+method[^=]*=[a-z+]{1,20}$`)
)

// Record adds a decision to the recent ones. It runs for every request.
func (c *Console) Record(app string, e *proxy.Event) {
	if !c.history.isOn() {
		return
	}
	r, v := &e.Request, &e.Verdict
	rec := record{
		id: e.ID, app: app, time: e.Time,
		client: r.Client, secure: r.Secure, verbatim: r.Verbatim,
		identity: v.Caller.Identity, cookie: v.Caller.Cookie,
		outcome: v.Outcome, status: v.Status, reason: v.Reason,
	}
	if len(rec.reason) > maxRecordedText {
		rec.reason = strings.Clone(rec.reason[:maxRecordedText])
	}
	rec.keepRequest(r)
	rec.keepClaims(v.Claims)
	if v.Route != nil {
		rec.route = v.Route.Path
	}
	if v.Resource != nil {
		rec.resource = v.Resource.Name
	}
	c.history.add(&rec)
}

func (rec *record) keepRequest(r *enforcer.Request) {
	method, path, header := rec.bound(r.HTTP.Method, maxRecordedText), rec.bound(r.Path, maxRecordedPath), r.HTTP.Header
	if strings.Contains(path, ";") {
		path = sessionParameter.ReplaceAllString(path, "${1}hidden")
	}
	var agent string
	if values := header["User-Agent"]; len(values) > 0 {
		agent = rec.bound(values[0], maxRecordedText)
	}
	// One copy for all three: as they are, they would keep the whole request line alive.
	all := method + " " + path + agent
	rec.method, rec.path, rec.userAgent = all[:len(method)], all[len(method)+1:len(all)-len(agent)], all[len(all)-len(agent):]

	rec.preflight = method == http.MethodOptions && header["Origin"] != nil && header["Access-Control-Request-Method"] != nil
	if query := r.HTTP.URL.RawQuery; strings.Contains(query, "ethod") || strings.Contains(query, "ETHOD") {
		for pair := range strings.FieldsFuncSeq(query, func(c rune) bool { return c == '&' || c == ';' }) {
			if len(rec.query)+len(pair) < maxRecordedText && methodParameter.MatchString(pair) {
				rec.query += "&" + pair
			}
		}
	}
}

func (rec *record) bound(s string, limit int) string {
	rec.partial = rec.partial || len(s) > limit
	return s[:min(len(s), limit)]
}

func (rec *record) keepClaims(claims map[string][]string) {
	if len(claims) == 0 {
		return
	}
	rec.claims = make(map[string][]string, len(claims))
	size := 0
	for name, values := range claims {
		kept := make([]string, 0, min(len(values), maxRecordedClaims))
		for _, value := range values {
			const overhead = 16
			if size += len(name) + len(value) + overhead; size > maxRecordedClaims {
				rec.claims, rec.partial = nil, true
				return
			}
			kept = append(kept, strings.Clone(value))
		}
		rec.claims[name] = kept
	}
}

// request returns the request as it was judged. Explaining it calls no claim
// source, since it brings its claims, and no provider, since it has no token.
func (rec *record) request() enforcer.Request {
	header := http.Header{}
	if rec.userAgent != "" {
		header.Set("User-Agent", rec.userAgent)
	}
	if rec.preflight {
		header.Set("Origin", "null")
		header.Set("Access-Control-Request-Method", http.MethodGet)
	}
	claims := rec.claims
	if claims == nil {
		claims = map[string][]string{}
	}
	return enforcer.Request{
		HTTP: &http.Request{Method: rec.method, URL: &url.URL{RawQuery: rec.query}, Header: header, Body: http.NoBody},
		Path: rec.path, Client: rec.client, Secure: rec.secure, Verbatim: rec.verbatim, Time: rec.time,
		Caller: enforcer.Caller{Identity: rec.identity, Cookie: rec.cookie}, Claims: claims,
	}
}
