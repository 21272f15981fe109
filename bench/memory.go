//go:build e2e

package main

import (
	"fmt"
	"net/http"

	"golang.org/x/sync/errgroup"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
)

type memorySample struct {
	requests int
	resident float64 // megabytes
}

// measureMemory sends requests that share no token, user or path. Keycloak would
// take hours to issue that many tokens, so the demo's provider signs them, with ES256.
func (b *bench) measureMemory() []memorySample {
	issuer, err := idp.Start(idp.Options{ECDSA: true})
	b.check(err)
	defer issuer.Close()
	proxy := parts.NewProxy(b)
	proxy.Configure(pep{}.config(b.upstream, issuer.Issuer(), 0))
	s := &server{process: b.startOn(b.subjectCPU, proxy.Addr, b.pepCommand(proxy, parts.FreeAddr(b)))}
	s.process.WaitFor(b, "readiness", parts.Get(proxy.AdminURL+"/readyz", "").Answers(http.StatusOK))

	send := func(i int) error {
		role, status := "viewer", http.StatusOK
		if i%10 == 0 { // refusals must not pile up either
			role, status = fmt.Sprint("role", i), http.StatusForbidden
		}
		token, err := issuer.Mint(issuer.Claims(fmt.Sprint("user", i)).With(idp.Claims{
			"resource_access": map[string]idp.Claims{"photoz": {"roles": []string{role}}},
		}))
		if err != nil {
			return err
		}
		return parts.Get(proxy.URL+s.path(i), token).Answers(status)()
	}

	const steps = 10
	samples := []memorySample{{0, b.usage(s.process).resident}}
	for step := range steps {
		var senders errgroup.Group
		from, to := step*b.distinct/steps, (step+1)*b.distinct/steps
		for first := range b.connections {
			senders.Go(func() error {
				for i := from + first; i < to; i += b.connections {
					if err := send(i); err != nil {
						return err
					}
				}
				return nil
			})
		}
		b.check(senders.Wait())
		samples = append(samples, memorySample{to, b.usage(s.process).resident})
		b.Logf("%d distinct tokens and paths: %.1f MB", to, samples[step+1].resident)
	}
	return samples
}
