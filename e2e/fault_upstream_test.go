//go:build e2e

package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

func TestFaultUpstream(t *testing.T) {
	t.Parallel()
	s := newFaultScene(t, parts.SharedKeycloak(t))
	proxy := parts.StartProxy(t, strings.Replace(s.config(faultPolicy), s.app.URL, "{url: '"+s.app.URL+"', response-timeout: 300ms}", 1))
	bob := s.probes[0]
	allowed := parts.Get(proxy.URL+bob.path, bob.token)
	load := s.load(t, proxy.URL, http.StatusBadGateway, http.StatusGatewayTimeout)
	load.awaitRight()
	noLeaks := faultLeakCheck(t, proxy)

	s.app.Cut()
	load.awaitExcused(100)
	allowed.Want(t, http.StatusBadGateway)
	s.app.Open()
	load.awaitRight()

	s.app.Hang()
	load.awaitExcused(40)
	allowed.Want(t, http.StatusGatewayTimeout)
	s.app.Open() // the late answers must reach nobody
	load.awaitRight()

	s.app.Hang()
	load.awaitExcused(1)
	s.app.Cut() // with requests under way
	s.app.Open()
	load.awaitRight()

	load.stop()
	noLeaks()
}
