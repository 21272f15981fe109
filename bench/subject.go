//go:build e2e

package main

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// A subject is something that stands before the upstream and is measured.
type subject struct {
	name, about string
	start       func(*bench) *server
}

var subjects = []subject{
	{"warm", "pep-proxy, tokens seen before, 10 routes, decision log off", pep{}.start},
	{"log", "warm, with the decision log written to a file", pep{log: true}.start},
	{"routes", "warm, with 10,000 routes", pep{routes: 10_000}.start},
	{"roomy", "warm, with GOGC=400 as bare-go has it", pep{roomy: true}.start},
	{"new-tokens", "pep-proxy, no token in the cache", pep{newTokens: true}.start},
	{"cookie", "pep-proxy, signed-in browsers", pep{cookie: true}.start},
	{"keycloak", "pep-proxy, Keycloak decides, answers cached", pep{decisions: "keycloak"}.start},
	{"mirror", "pep-proxy on a mirror of Keycloak, tokens seen before", pep{decisions: "mirror"}.start},
	{"mirror-new", "mirror, no token in the cache", pep{decisions: "mirror", newTokens: true}.start},
	{"ask-keycloak", "Keycloak is asked on each request, as by its Java enforcer", pep{decisions: "keycloak", alwaysAsk: true}.start},
	{"bare-go", "httputil.ReverseProxy, tuned, no checks", startBareGo},
	{"nginx", "nginx, no checks", startNginx},
	{"haproxy", "HAProxy with jwt_verify and a role check", startHAProxy},
	{"oauth2-proxy", "oauth2-proxy with bearer tokens and a role check", startOAuth2Proxy},
}

// A server is a subject that runs.
type server struct {
	process *parts.Process
	url     string
	routes  int // requests are spread over this many; 0 for fewRoutes

	// Requests carry the header, with each of the values allowed in turn.
	header   string
	allowed  []string
	denied   string
	noChecks bool

	asksKeycloak bool   // Keycloak's work counts as the subject's
	pprofURL     string // empty unless it can be profiled
}

const fewRoutes = 10

// path is that of the i-th request. The factor is a prime that scatters them over the routes.
func (s *server) path(i int) string {
	return fmt.Sprintf("/area%d/album/%d", i*7919%cmp.Or(s.routes, fewRoutes), i)
}

// A bench is one run of the command, and what its subjects share.
type bench struct {
	*run
	options
	upstream string // host:port
	provider *provider
	built    map[string]string // programs, by package
}

// serve starts a subject on its core. It will be sent bearer tokens.
func (b *bench) serve(addr string, cmd *exec.Cmd) *server {
	s := &server{process: b.startOn(b.subjectCPU, addr, cmd), url: "http://" + addr, header: "Authorization", denied: "Bearer " + b.provider.stranger}
	for _, token := range b.provider.tokens {
		s.allowed = append(s.allowed, "Bearer "+token)
	}
	return s
}

func (b *bench) startOn(cpu int, addr string, cmd *exec.Cmd) *parts.Process {
	process := parts.Start(b, onCPU(cpu, cmd))
	process.WaitFor(b, addr, func() error { return parts.Listening(addr) })
	return process
}

func onCPU(cpu int, cmd *exec.Cmd) *exec.Cmd {
	pinned := exec.Command("taskset", append([]string{"-c", strconv.Itoa(cpu)}, cmd.Args...)...)
	pinned.Dir, pinned.Env = cmd.Dir, cmd.Env
	return pinned
}

// build compiles a command of this repository as a release would be, and installs it.
func (b *bench) build(pkg string) string {
	if b.built[pkg] == "" {
		path := filepath.Join(b.TempDir(), filepath.Base(pkg))
		cmd := exec.Command("go", "build", "-C", parts.Root(b), "-tags", "e2e", "-trimpath", "-o", path, pkg)
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
		parts.Output(b, cmd)
		// Linux may cache the linker's own output in huge pages, each of which counts as resident whole.
		b.built[pkg] = filepath.Join(b.TempDir(), filepath.Base(pkg))
		parts.Output(b, exec.Command("install", path, b.built[pkg]))
	}
	return b.built[pkg]
}

func (b *bench) writeFile(name, text string) string {
	path := filepath.Join(b.TempDir(), name)
	b.check(os.WriteFile(path, []byte(text), 0o600))
	return path
}

// verify makes sure that the subject does the job whose speed is measured.
func (b *bench) verify(s *server) {
	with := func(value string) parts.Request {
		return parts.Request{URL: s.url + s.path(1), Header: http.Header{s.header: {value}}}
	}
	good := s.allowed[0]
	s.process.WaitFor(b, "a first allow", with(good).Answers(http.StatusOK))
	if body := with(good).Do(b).Body; body != upstreamBody {
		b.Fatalf("an allowed request was not answered by the upstream: %.200s", body)
	}
	if s.noChecks {
		return
	}
	forged := good[:len(good)-12] + strings.Repeat("A", 8) + good[len(good)-4:]
	for what, value := range map[string]string{"no credentials": "", "forged credentials": forged, "a user without the role": s.denied} {
		if status := with(value).Do(b).Status; status != http.StatusUnauthorized && status != http.StatusForbidden {
			b.Fatalf("status %d for %s", status, what)
		}
	}
}
