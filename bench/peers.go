//go:build e2e

package main

import (
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

const upstreamBody = "an album"

func (b *bench) nginx(httpBlock string) *exec.Cmd {
	file := b.writeFile("nginx.conf", `
daemon off; master_process off; pid nginx.pid;
events { worker_connections 4096; }
http {
  access_log off; keepalive_requests 1000000000; keepalive_timeout 1h;
  client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
  `+httpBlock+`
}`)
	return exec.Command(parts.Tool(b, "nginx"), "-p", filepath.Dir(file), "-c", file, "-e", "stderr")
}

func (b *bench) startUpstream() string {
	addr := parts.FreeAddr(b)
	b.startOn(b.loadCPU, addr, b.nginx(fmt.Sprintf(`server { listen %s; return 200 %q; }`, addr, upstreamBody)))
	return addr
}

func startBareGo(b *bench) *server {
	addr := parts.FreeAddr(b)
	s := b.serve(addr, exec.Command(b.build("./bench/bare"), addr, "http://"+b.upstream))
	s.noChecks = true
	return s
}

func startNginx(b *bench) *server {
	addr := parts.FreeAddr(b)
	s := b.serve(addr, b.nginx(fmt.Sprintf(`
  upstream app { server %s; keepalive 1024; keepalive_requests 1000000000; }
  server {
    listen %s;
    location / { proxy_pass http://app; proxy_http_version 1.1; proxy_set_header Connection ""; }
  }`, b.upstream, addr)))
	s.noChecks = true
	return s
}

func startHAProxy(b *bench) *server {
	var realm struct {
		PublicKey string `json:"public_key"`
	}
	parts.Get(b.provider.Issuer, "").Want(b, http.StatusOK).Decode(b, &realm)
	key := b.writeFile("key.pem", "-----BEGIN PUBLIC KEY-----\n"+realm.PublicKey+"\n-----END PUBLIC KEY-----\n")
	addr := parts.FreeAddr(b)
	config := b.writeFile("haproxy.cfg", fmt.Sprintf(`
global
  nbthread 1
  maxconn 2048
defaults
  mode http
  timeout connect 5s
  timeout client 30s
  timeout server 30s
listen app
  bind %s
  http-request set-var(txn.token) http_auth_bearer
  http-request set-var(txn.now) date
  http-request deny deny_status 401 unless { var(txn.token),jwt_verify("RS256",%q) -m int 1 }
  http-request deny deny_status 401 unless { var(txn.token),jwt_payload_query('$.iss') -m str %s }
  http-request deny deny_status 401 unless { var(txn.token),jwt_payload_query('$.exp','int'),sub(txn.now) -m int gt 0 }
  http-request deny unless { var(txn.token),jwt_payload_query('$.resource_access.photoz.roles[0]') -m str viewer }
  http-request set-header X-Auth-Subject %%[var(txn.token),jwt_payload_query('$.sub')]
  http-reuse always
  server app %s
`, addr, key, b.provider.Issuer, b.upstream))
	return b.serve(addr, exec.Command(parts.Tool(b, "haproxy"), "-db", "-f", config))
}

func startOAuth2Proxy(b *bench) *server {
	addr := parts.FreeAddr(b)
	return b.serve(addr, exec.Command(parts.Tool(b, "oauth2-proxy"),
		"--http-address="+addr, "--upstream=http://"+b.upstream,
		"--provider=keycloak-oidc", "--oidc-issuer-url="+b.provider.Issuer, "--client-id="+parts.Client, "--client-secret="+parts.Secret,
		"--skip-jwt-bearer-tokens", "--allowed-role=photoz:viewer", "--email-domain=*",
		"--cookie-secret=0123456789abcdef", "--request-logging=false", "--auth-logging=false"))
}
