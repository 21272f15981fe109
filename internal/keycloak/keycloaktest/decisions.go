package keycloaktest

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

func partialGrant(r *realm) {
	r.add(r.server, "Partial", "", "/partial/*", "view", "delete")
	a := r.start(func(s *setup) {
		s.Routes = []enforcer.Route{
			{Path: "/either", Resource: "Partial", Scopes: enforcer.Need{Scopes: []string{"view", "delete"}, Any: true}},
			{Path: "/misspelt", Resource: "Partial", Scopes: enforcer.Need{Scopes: []string{"veiw"}}},
			{Path: "/half-misspelt", Resource: "Partial", Scopes: enforcer.Need{Scopes: []string{"view", "dleete"}}},
		}
	})
	a.want(200, r.alice, "GET /partial/x")
	a.want(403, r.bob, "GET /partial/x")
	if v := a.want(200, r.bob, "GET /either"); !slices.Equal(v.Scopes, []string{"view"}) {
		r.Errorf("bob was granted %q", v.Scopes)
	}
	a.want(403, r.alice, "GET /misspelt")
	a.want(403, r.alice, "GET /half-misspelt")
}

func amountClaim(s *setup) {
	s.claims = map[string][]string{"amount": {"{request.parameter['amount']}"}}
}

func pushedClaims(r *realm) {
	r.add(r.server, "Till", "", "/till", "pay")
	a := r.start(amountClaim)
	for range 2 { // cold, then warm
		a.want(200, r.bob, "POST /till?amount=50")
		a.want(403, r.bob, "POST /till?amount=500")
		a.want(403, r.bob, "POST /till")
		a.want(403, r.bob, "POST /till?amount="+url.QueryEscape("é?>~\"\\"))
	}
}

func cachedDecisions(r *realm) {
	r.add(r.server, "Cached", "", "/cached", "delete")
	for _, c := range []struct {
		allow, deny           time.Duration
		allowCalls, denyCalls int64
	}{{time.Hour, 0, 0, 1}, {0, time.Hour, 1, 0}} {
		a := r.start(func(s *setup) { s.Config.Cache.Allow, s.Config.Cache.Deny = c.allow, c.deny })
		a.want(200, r.alice, "GET /cached")
		a.want(403, r.bob, "GET /cached")
		a.costs(c.allowCalls, func() { a.want(200, r.alice, "GET /cached") })
		a.costs(c.denyCalls, func() { a.want(403, r.bob, "GET /cached") })
	}
}

func sharedMisses(r *realm) {
	r.add(r.server, "Popular", "", "/popular", "view")
	a := r.start(nil)
	a.want(200, r.alice, "GET /popular")
	a.costs(1, func() {
		var requests sync.WaitGroup
		for range 50 {
			requests.Go(func() {
				if v := a.judge(r.bob, "GET /popular"); v.Status != http.StatusOK {
					r.Errorf("status %d: %s", v.Status, v.Reason)
				}
			})
		}
		requests.Wait()
	})
}

func loggedOut(r *realm) {
	r.add(r.server, "Members", "", "/members", "view")
	tokens := r.signIn("bob")
	r.post(logoutPath, "", url.Values{"refresh_token": {tokens.RefreshToken}}, nil)
	a := r.start(nil)
	a.want(401, tokens.AccessToken, "GET /members")
	a.costs(0, func() { a.want(401, tokens.AccessToken, "GET /members") })
}

func forwardedRPT(r *realm) {
	id := r.add(r.server, "Forwarded", "", "/forwarded", "view")
	a := r.start(func(s *setup) { s.Config.ForwardRPT = true })
	rpt := a.want(200, r.bob, "GET /forwarded").RPT
	claims, _ := api.Payload(rpt)
	if entries, err := wire.Entries(claims); len(entries) != 1 || entries[0].ResourceID != id {
		r.Fatalf("the upstream would get the entries %+v (%v)", entries, err)
	}
	a.costs(0, func() {
		if a.want(200, r.bob, "GET /forwarded").RPT != rpt || a.want(200, rpt, "GET /forwarded").RPT != rpt {
			r.Error("the RPT was not used again")
		}
	})
}

func wrongSecret(r *realm) {
	a := r.start(func(s *setup) { s.secret = "mistyped" })
	if v := a.want(503, r.alice, "GET /anything"); !strings.Contains(v.Reason, "credentials") || strings.Contains(v.Reason, "mistyped") {
		r.Errorf("the reason is %q", v.Reason)
	}
}

func outage(r *realm) {
	r.add(r.server, "Fragile", "", "/fragile", "view")
	a := r.start(nil)
	a.want(200, r.alice, "GET /fragile")
	for _, failure := range []struct {
		status int
		body   string
	}{
		{500, `{"error":"server_error"}`},
		{503, "<html>"},
		{403, "<html>blocked by the ingress"},
		{401, `{"error":"unauthorized_client"}`},
		{400, `{"error":"unauthorized_client","error_description":"Client is disabled"}`},
		{302, ""},
		{200, "<html>"},
		{200, `{"result":true}`},
	} {
		a.on(func(*http.Request) *http.Response { return reply(failure.status, failure.body) })
		a.want(503, r.bob, "GET /fragile")
		a.want(200, r.alice, "GET /fragile")
	}
	a.on(nil)
	a.want(200, r.bob, "GET /fragile")
}
