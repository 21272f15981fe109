package keycloak

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// An rpt is what a verified token says that it was granted by this resource server.
type rpt struct {
	entries map[string][]wire.Entry
	// refreshed marks a token from the refresh grant, which copies entries without evaluating them.
	refreshed bool
}

// CheckRPT answers from the caller's token alone, and says whether that settles the question.
func (r *Remote) CheckRPT(q *enforcer.Question) (answer enforcer.Answer, settled bool) {
	token := r.rptOf(q.Caller)
	covered := false
	for _, e := range token.entries[q.Resource.ID] {
		if !q.Need.MetBy(e.Scopes) || !coversClaims(e.Claims, q.Claims) {
			continue
		}
		covered = true
		if !token.refreshed && provesClaims(e.Claims, q.Claims) {
			answer = enforcer.Answer{Granted: true, Scopes: among(e.Scopes, q.Need), Reason: "the RPT grants it"}
			if r.o.Config.ForwardRPT {
				answer.RPT = q.Caller.Token
			}
			return answer, true
		}
	}
	// A browser cannot trade a ticket, so for a login the proxy obtains the decision.
	if r.o.RPTOnly && !covered && !q.Caller.Cookie {
		return enforcer.Answer{Reason: "only an RPT opens a path, and the token is none for this resource, its scopes and the request's claims"}, true
	}
	return enforcer.Answer{}, false
}

// coversClaims reports whether every value that the request has was put before the policies.
func coversClaims(granted, actual map[string][]string) bool {
	for name, values := range actual {
		if !(enforcer.Need{Scopes: values}).MetBy(granted[name]) {
			return false
		}
	}
	return true
}

// provesClaims reports whether the policies saw just what the request has. A caller may push
// more, and an entry loses the order of values, of which a policy may read only the first.
func provesClaims(granted, actual map[string][]string) bool {
	return maps.EqualFunc(granted, actual, func(g, a []string) bool { return len(a) == 1 && slices.Equal(g, a) })
}

func (r *Remote) rptOf(c enforcer.Caller) *rpt {
	key := c.Identity.Digest()
	if known, ok := r.rpts.Get(key); ok {
		return known
	}
	token := readRPT(TokenClaims(c), r.o.Client.Credentials.ClientID)
	if c.Token != "" {
		r.rpts.Add(key, token)
	}
	return token
}

// TokenClaims returns the claims that Keycloak reads in a caller's token. Those
// of the identity differ if they came from introspection.
func TokenClaims(c enforcer.Caller) []byte {
	if claims, ok := api.Payload(c.Token); ok {
		return claims
	}
	return c.Identity.Claims()
}

func readRPT(claims []byte, clientID string) *rpt {
	var all jwt.MapClaims
	entries, err := wire.Entries(claims)
	if err != nil || len(entries) == 0 || json.Unmarshal(claims, &all) != nil {
		return &rpt{}
	}
	if audience, err := all.GetAudience(); err != nil || !slices.Contains(audience, clientID) {
		return &rpt{}
	}
	id, _ := all["jti"].(string)
	token := &rpt{entries: map[string][]wire.Entry{}, refreshed: OriginOf(id).Refreshed}
	for _, e := range entries {
		if e.ResourceID != "" {
			token.entries[e.ResourceID] = append(token.entries[e.ResourceID], e)
		}
	}
	return token
}

// An Origin tells how a token was made.
type Origin struct{ Lightweight, Refreshed, ClientCredentials bool }

// OriginOf reads a jti. Recent releases of Keycloak begin it with two letters
// each for the kind of session, the kind of token and the grant.
func OriginOf(jti string) Origin {
	code, _, ok := strings.Cut(jti, ":")
	if !ok || len(code) != 6 {
		return Origin{}
	}
	return Origin{Lightweight: code[2:4] == "lt", Refreshed: code[4:] == "rt", ClientCredentials: code[4:] == "cc"}
}

// halfLife returns half of the time that a JWT has left, so that whoever gets it from a cache can still use it.
func halfLife(token string) time.Duration {
	var claims jwt.RegisteredClaims
	payload, ok := api.Payload(token)
	if !ok || json.Unmarshal(payload, &claims) != nil || claims.ExpiresAt == nil {
		return 0
	}
	return time.Until(claims.ExpiresAt.Time) / 2
}
