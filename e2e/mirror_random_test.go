//go:build e2e

package e2e

import (
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/api"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/mirror"
	"github.com/pep-proxy/pep-proxy/pdp"
)

var (
	mirrorSeed    = flag.Uint64("mirror.seed", 1, "seed of the mirror's random resource servers")
	mirrorServers = flag.Int("mirror.servers", 10, "number of the mirror's random resource servers")
)

// mirrorOptions describe a mirror in this process, which remembers none of Keycloak's answers.
func mirrorOptions(issuer, clientID string, transport http.RoundTripper) mirror.Options {
	o := mirror.Options{CacheSize: 100}
	o.Log, o.Patience = slog.New(slog.DiscardHandler), parts.Patience
	o.Config.SetDefaults()
	o.Config.Timeout, o.Config.Cache = parts.Patience, keycloak.CacheConfig{Size: 100}
	o.Config.Mirror = keycloak.MirrorConfig{TimeZone: "UTC"}
	o.Client = api.New(api.Options{
		Issuer: issuer, Credentials: api.Secret(clientID, parts.Secret), Timeout: parts.Patience, HTTP: &http.Client{Transport: transport},
	})
	o.Admin = o.Client
	return o
}

// mirrorRun returns a mirror that runs until the test ends, and its first copy.
func mirrorRun(t *testing.T, o mirror.Options) (*mirror.Mirror, *enforcer.State) {
	t.Helper()
	m := mirror.New(o)
	var running sync.WaitGroup
	running.Go(func() { m.Run(t.Context()) })
	t.Cleanup(running.Wait)
	state, err := m.Current(t.Context())
	pdpMust(t, err)
	return m, state
}

func mirrorCaller(t *testing.T, token string) enforcer.Caller {
	t.Helper()
	claims, _ := api.Payload(token)
	identity, err := pdp.NewIdentity(claims, pdp.IdentityOptions{})
	pdpMust(t, err)
	return enforcer.Caller{Identity: identity, Token: token}
}

func TestMirrorAgreesWithKeycloak(t *testing.T) {
	t.Parallel()
	d := pdpDice{Rand: rand.New(rand.NewPCG(*mirrorSeed, 1))}
	r := newPDPRealm(t, d.users())
	d.realm = r
	reader := mirrorReader(t, r.Realm)
	var local, referred, granted uint64
	for i := range *mirrorServers {
		t.Run(fmt.Sprint("server", i), func(t *testing.T) {
			model := mirrorModel(d, fmt.Sprint("server", i))
			s := r.addModel(t, model)
			s.Shares = map[string][]pdp.Share{}
			for _, resource := range model.Resources {
				if resource.OwnerManagedAccess && len(resource.Scopes) > 0 {
					r.addShare(t, s, resource, d.share(resource.Name+"-share", resource))
				}
			}
			o := mirrorOptions(r.Issuer, s.ClientID, nil)
			o.Admin = reader
			m, state := mirrorRun(t, o)
			remote := keycloak.NewRemote(o.Options, func() {})
			tokens := append(slices.Sorted(maps.Keys(r.tokens)), "service")
			r.tokens["service"] = r.ServiceToken(t, s.ClientID, parts.Secret)
			defer delete(r.tokens, "service")

			for range 60 {
				resource, name := pdpOne(d, m.Status().Engine.Resources()...), pdpOne(d, tokens...)
				c := d.request(*resource)
				if c.Scopes == nil {
					c.Scopes = m.Status().Engine.Scopes(resource)
				}
				q := &enforcer.Question{Caller: mirrorCaller(t, r.tokens[name]), Resource: resource, Need: enforcer.Need{Scopes: c.Scopes}, Claims: c.Pushed}
				var ours, theirs string
				before := m.Status().Local
				// Ask again if a time policy could have flipped meanwhile.
				for q.Time.Minute() != time.Now().Minute() || ours == "" {
					q.Time = time.Now()
					ours, theirs = mirrorAnswer(state.Decider.Decide(t.Context(), q)), mirrorAnswer(remote.Decide(t.Context(), q))
				}
				// Keycloak does not always agree with itself on inherited scopes, so what it answered for the mirror is not compared.
				if ours != theirs && m.Status().Local > before {
					q.Explain = true
					explained, _ := state.Decider.Decide(t.Context(), q)
					t.Errorf("seed %d: %s asks for %s %q with %q: the mirror says %s, Keycloak %s\n%v\n%s",
						*mirrorSeed, name, resource.Name, c.Scopes, c.Pushed, ours, theirs, explained.Trace, s.Settings)
				}
				if theirs[0] == '[' {
					granted++
				}
			}
			local, referred = local+m.Status().Local, referred+m.Status().Referred
		})
	}
	t.Logf("the mirror decided %d and left %d to Keycloak; %d were granted", local, referred, granted)
	if all := local + referred; local < all/3 || referred == 0 || granted < all/10 || granted > all*9/10 {
		t.Error("the cases are too one-sided to prove much")
	}
}

// mirrorModel thins out what only Keycloak can decide, which would leave little to compare.
func mirrorModel(d pdpDice, clientID string) pdp.Model {
	m := d.model(clientID)
	remoteOnly := func(rule pdp.Rule) bool {
		group, isGroup := rule.(pdp.GroupRule)
		return rule.Type() == "js" || isGroup && group.Claim != "groups" && d.chance(70)
	}
	for i := range m.Policies {
		for p := &m.Policies[i]; remoteOnly(p.Rule); {
			p.Rule = d.rule()
		}
	}
	for i := range m.Resources {
		m.Resources[i].OwnerManagedAccess = m.Resources[i].OwnerManagedAccess && d.chance(50)
	}
	return m
}

// mirrorReader makes a client that holds the admin roles.
func mirrorReader(t *testing.T, r *parts.Realm) *api.Client {
	t.Helper()
	r.Admin(t, http.MethodPost, "/clients", `{"clientId": "reader", "secret": "secret", "serviceAccountsEnabled": true}`)
	mirrorGrant(t, r, "reader", "view-authorization", "view-realm", "view-users", "view-clients")
	return mirrorOptions(r.Issuer, "reader", nil).Client
}

// mirrorGrant gives a client's service account roles of realm-management.
func mirrorGrant(t *testing.T, r *parts.Realm, clientID string, roles ...string) {
	t.Helper()
	management := "/clients/" + r.ClientUUID(t, "realm-management")
	for _, role := range roles {
		r.Admin(t, http.MethodPost, "/users/"+r.UserID(t, "service-account-"+clientID)+"/role-mappings"+management,
			"["+r.Admin(t, http.MethodGet, management+"/roles/"+role, nil).Body+"]")
	}
}

func mirrorAnswer(a enforcer.Answer, err error) string {
	switch {
	case err != nil:
		return "that it cannot tell"
	case !a.Granted:
		return "no"
	}
	return fmt.Sprint(a.Scopes)
}
