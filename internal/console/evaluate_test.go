package console_test

import (
	"net/http"
	"strings"
	"testing"
)

func TestEvaluate(t *testing.T) {
	policy := strings.NewReplacer("permissions:", `  - {name: Office, type: network, ranges: [192.0.2.0/24]}
  - {name: Daytime, type: time, hour: 9-17}
permissions:`, "policies: [Admins]", "policies: [Admins, Office, Daytime]").Replace(sitePolicy)
	s := newSite(t, policy)
	deletion := func(address, time string) object {
		return object{"method": "delete", "url": "/album/1", "identity": object{"roles": []string{"admin"}}, "address": address, "time": time}
	}
	const allowed, denied = `"outcome":"allowed"`, `"outcome":"denied"`
	for _, tt := range []struct {
		trial  object
		status int
		texts  []string
	}{
		{object{"url": "https://photos.example.com?a=b"}, 200, []string{allowed, "lets in anyone"}},
		{object{"url": "/album/1"}, 200, []string{`"outcome":"unauthenticated"`, `"status":401`}},
		{object{"url": "/album/1", "token": "Bearer " + s.token("alice", "user") + "\n"}, 200, []string{allowed, `"caller":"alice"`, `"deciding":true`}},
		{object{"url": "/album/1?_method=DELETE", "token": s.token("alice", "user")}, 200, []string{denied}},
		{object{"url": "/album/1", "token": s.token("alice", "user") + "x"}, 200, []string{`"outcome":"unauthenticated"`}},
		{object{"url": "/album/%2e%2e/%zz"}, 200, []string{`"outcome":"malformed"`}},
		{deletion("192.0.2.7", "2030-01-01T12:00:00Z"), 200, []string{allowed}},
		{deletion("198.51.100.7", "2030-01-01T12:00:00Z"), 200, []string{denied}},
		{deletion("192.0.2.7", "2030-01-01T22:00:00Z"), 200, []string{denied}},
		{deletion("the office", "2030-01-01T12:00:00Z"), 400, []string{"not an IP address"}},
		{object{"url": "album"}, 400, []string{"give a path"}},
		{object{"url": "/", "method": "G T"}, 400, []string{"method"}},
		{object{"url": "/", "token": " "}, 400, []string{"paste"}},
	} {
		s.want(tt.status, "evaluate", tt.trial, tt.texts...)
	}
	s.want(http.StatusOK, "decisions", nil, `"kept":0`)
}
