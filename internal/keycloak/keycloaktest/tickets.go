package keycloaktest

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
)

func ticketRoundTrip(r *realm) {
	r.add(r.server, "Vault", "", "/vault", "view")
	r.add(r.server, "Safe", "", "/safe", "delete")
	a := r.start(func(s *setup) { s.tickets = true })
	rpt := r.trade(r.bob, a.want(401, "", "GET /vault"))
	a.costs(0, func() { a.want(200, rpt, "GET /vault") })
	a.want(200, r.bob, "GET /vault")
	// The RPT says nothing of the safe, so Keycloak is asked.
	r.trade(r.alice, a.want(401, rpt, "GET /safe"))
}

func onlyRPTs(r *realm) {
	r.add(r.server, "Bank", "", "/bank", "pay")
	a := r.start(func(s *setup) { amountClaim(s); s.tickets, s.RPTOnly = true, true })
	rpt := r.trade(r.alice, a.want(401, r.alice, "POST /bank?amount=50"))
	a.costs(0, func() { a.want(200, rpt, "POST /bank?amount=50") })
	a.want(401, rpt, "POST /bank?amount=70")
	a.want(401, rpt, "POST /bank?amount=5000")
	a.want(401, rpt, "POST /bank")
}

func uselessTickets(r *realm) {
	id := r.add(r.server, "Doomed", "", "/doomed", "delete")
	r.add(r.server, "Narrow", "", "/narrow", "delete")
	a := r.start(func(s *setup) {
		s.tickets = true
		s.Routes = []enforcer.Route{
			{Path: "/lacking", Resource: "Narrow", Scopes: enforcer.Need{Scopes: []string{"view"}}},
			{Path: "/choice", Resource: "Narrow", Scopes: enforcer.Need{Scopes: []string{"view", "delete"}, Any: true}},
		}
	})
	a.want(403, r.alice, "GET /lacking")
	r.trade(r.alice, a.want(401, r.bob, "GET /choice"))
	r.remove(id)
	a.want(403, r.alice, "GET /doomed")
}

func renewedToken(r *realm) {
	r.add(r.server, "Renewed", "", "/renewed", "view")
	r.add(r.server, "Refused", "", "/refused", "delete")
	a := r.start(func(s *setup) { s.tickets = true })
	a.want(200, r.alice, "GET /renewed")
	var spoil atomic.Int64
	a.on(func(req *http.Request) *http.Response {
		if req.Header.Get("Authorization") != "" && spoil.Add(-1) >= 0 {
			req.Header.Set("Authorization", "Bearer outdated")
		}
		return nil
	})
	spoil.Store(1)
	var refusal enforcer.Verdict
	a.costs(3, func() { refusal = a.want(401, "", "GET /renewed") }) // refused, a new token, again
	r.trade(r.alice, refusal)
	spoil.Store(100)
	a.costs(1+3, func() { a.want(503, r.bob, "GET /refused") })
}

func anonymousFlood(r *realm) {
	r.add(r.server, "Items", "item", "/items/{id}", "view")
	for _, lazy := range []bool{false, true} {
		const rate = 5
		a := r.start(func(s *setup) {
			amountClaim(s)
			s.tickets, s.Config.LazyResources, s.Config.AnonymousRate = true, lazy, rate
		})
		a.want(200, r.alice, "GET /items/first")
		before, start := a.calls.Load(), time.Now()
		for i := range 500 {
			v := a.judge("", fmt.Sprintf("GET /items/%d?amount=%d", i, i))
			if v.Status != http.StatusUnauthorized && (!lazy || !strings.Contains(v.Reason, "anonymous-rate")) {
				r.Fatalf("status %d: %s", v.Status, v.Reason)
			}
		}
		if calls, most := a.calls.Load()-before, rate*(2+time.Since(start).Seconds()); float64(calls) > most {
			r.Errorf("strangers caused %d calls, want at most %.0f", calls, most)
		}
		a.want(200, r.alice, "GET /items/last")
	}
}
