package console

import (
	"context"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

func TestASessionExpiresHoweverMuchItIsUsed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ss := newSessions()
		key := ss.start(&session{valid: func(context.Context, *running) error { return nil }})
		c := &call{http: &http.Request{Header: http.Header{"Authorization": {"Bearer " + key}}}}
		time.Sleep(sessionLife - time.Second)
		if _, err := ss.check(t.Context(), c); err != nil {
			t.Fatal(err)
		}
		time.Sleep(2 * time.Second)
		if _, err := ss.check(t.Context(), c); !isSignedOut(err) {
			t.Errorf("got %v", err)
		}
	})
}
