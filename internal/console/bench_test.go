package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

// BenchmarkTenThousandResources times the console's heavier calls, with a full history.
func BenchmarkTenThousandResources(b *testing.B) {
	var many strings.Builder
	for i := range 10_000 {
		fmt.Fprintf(&many, "  - {name: Report %d, type: album, uris: [/report/%d], scopes: [view]}\n", i, i)
	}
	s := newSite(b, strings.Replace(sitePolicy, "resources:\n", "resources:\n"+many.String(), 1), "paths:", "resource-routes: true\npaths:")
	token := "Bearer " + s.token("alice", "user")
	for i := range 2000 {
		s.visit("", "", "GET", fmt.Sprint("/report/", i), "Authorization", token)
	}
	draft := s.draft("[user]", "[guest]")
	change := object{"text": draft["text"], "kind": "resource", "name": "Report 9876", "fields": object{"uris": []string{"/other"}}}
	for _, call := range []struct {
		path string
		body any
	}{{"overview", nil}, {"decisions?q=alice", nil}, {"draft/check", draft}, {"draft/change", change}, {"draft/review", draft}} {
		b.Run(call.path, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if w := s.call(call.path, call.body); w.Code != http.StatusOK {
					b.Fatal(w.Body)
				}
			}
		})
	}
}
