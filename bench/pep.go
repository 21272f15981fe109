//go:build e2e

package main

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// pep is one way to set up pep-proxy. All else is left at its default.
type pep struct {
	decisions                                string
	routes                                   int
	log, roomy, newTokens, cookie, alwaysAsk bool
}

// builtinPolicy says what realm.json says.
const builtinPolicy = `
policy:
  resources: [{name: Album, scopes: [view]}]
  policies: [{name: Viewers, type: role, roles: [photoz/viewer]}]
  permissions: [{name: View albums, resources: [Album], scopes: [view], policies: [Viewers]}]
`

func (p pep) config(upstream, issuer string, tokens int) string {
	var c strings.Builder
	fmt.Fprintf(&c, "upstream: http://%s\nlog: {decisions: %t}\n", upstream, p.log)
	fmt.Fprintf(&c, "oidc:\n  issuer: %s\n  client-id: %s\n  client-secret: %s\n", issuer, parts.Client, parts.Secret)
	if p.newTokens {
		// The tokens come in turn, so caches a tenth of their number have always just lost the next one.
		fmt.Fprintf(&c, "  cache-size: %d\ncache: {decisions: %[1]d}\n", tokens/10)
	}
	if p.cookie {
		c.WriteString("public-url: {{url}}\nlogin: {}\n")
	}
	// With the usual lifetimes, answers and searches for an album's own resource would expire between turns.
	if p.alwaysAsk {
		c.WriteString("keycloak: {timeout: 30s, cache: {allow: 0s, deny: 0s, missing: 1h}}\n")
	} else if p.decisions == "keycloak" {
		c.WriteString("keycloak: {cache: {allow: 1h, missing: 1h}}\n")
	}
	if p.decisions == "" {
		c.WriteString(builtinPolicy)
	} else {
		fmt.Fprintf(&c, "decisions: %s\n", p.decisions)
	}
	c.WriteString("paths:\n")
	for i := range cmp.Or(p.routes, fewRoutes) {
		fmt.Fprintf(&c, "  - {path: '/area%d/album/{id}', resource: Album, methods: {GET: view}}\n", i)
	}
	return c.String()
}

func (p pep) start(b *bench) *server {
	proxy := parts.NewProxy(b)
	if p.cookie {
		// By another name than Keycloak, whose cookies would else come along.
		proxy.URL = strings.Replace(proxy.URL, "127.0.0.1", "localhost", 1)
	}
	proxy.Configure(p.config(b.upstream, b.provider.Issuer, b.tokens))
	pprof := parts.FreeAddr(b)
	cmd := b.pepCommand(proxy, pprof)
	if p.roomy {
		cmd.Env = append(cmd.Env, "GOGC=400")
	}
	s := b.serve(proxy.Addr, cmd)
	s.process.WaitFor(b, "readiness", parts.Get(proxy.AdminURL+"/readyz", "").Answers(http.StatusOK))
	s.routes, s.asksKeycloak = p.routes, p.alwaysAsk
	if b.profileDir != "" {
		s.pprofURL = "http://" + pprof + "/debug/pprof/"
	}
	if p.cookie {
		s.header, s.allowed, s.denied = "Cookie", nil, b.signIn(proxy.URL, "stranger")
		for i := range b.tokens {
			s.allowed = append(s.allowed, b.signIn(proxy.URL, viewer(i)))
		}
	}
	return s
}

func (b *bench) pepCommand(proxy *parts.Proxy, pprofAddr string) *exec.Cmd {
	program := os.Getenv("PEP_BINARY")
	if b.profileDir != "" {
		program = b.build("./bench/profiled")
	} else if program == "" {
		program = b.build("./cmd/pep-proxy")
	}
	cmd := exec.Command(program, "serve", "--config", proxy.ConfigFile)
	cmd.Env = append(os.Environ(), "PPROF_LISTEN="+pprofAddr)
	return cmd
}
