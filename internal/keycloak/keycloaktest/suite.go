package keycloaktest

import (
	"path"
	"reflect"
	"runtime"
	"strings"
	"testing"
)

// Run runs the suite. issuer makes a realm from RealmJSON, and returns its issuer.
func Run(t *testing.T, issuer func(*testing.T) string) {
	t.Helper()
	for name, tests := range map[string][]func(*realm){
		"decisions": {partialGrant, pushedClaims, cachedDecisions, sharedMisses, loggedOut, forwardedRPT, wrongSecret, outage},
		"tickets":   {ticketRoundTrip, onlyRPTs, uselessTickets, renewedToken, anonymousFlood},
		"routes":    {lazyAsFull, instances, deletedResource, pagesUnderDeletion},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// A real realm is slow to make, so the tests of a group share one, each at paths of its own.
			shared := *newRealm(t, issuer(t))
			for _, test := range tests {
				t.Run(nameOf(test), func(t *testing.T) {
					r := shared
					r.T = t
					test(&r)
				})
			}
		})
	}
}

func nameOf(test func(*realm)) string {
	return strings.TrimPrefix(path.Ext(runtime.FuncForPC(reflect.ValueOf(test).Pointer()).Name()), ".")
}
