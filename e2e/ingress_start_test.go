//go:build e2e

package e2e

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/websocket"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// An ingressKind says how to run one folder of examples/. The proxy alone has no dialect.
type ingressKind struct {
	name, dialect string
	command       []string
}

var ingressKinds = []ingressKind{
	{name: "alone"},
	{"nginx", "nginx", []string{"nginx", "-p", ".", "-c", "nginx.conf", "-e", "stderr"}},
	{"traefik", "traefik", []string{"traefik", "--configFile=traefik.yml"}},
	{"caddy", "caddy", []string{"caddy", "run", "--config", "Caddyfile"}},
	{"envoy", "envoy", []string{"envoy", "-c", "envoy.yaml", "--concurrency", "1", "--disable-hot-restart"}},
	{"envoy-grpc", "envoy", []string{"envoy", "-c", "envoy-grpc.yaml", "--concurrency", "1", "--disable-hot-restart"}},
}

// ingressClient is the address that tests call from. It is not the ingress's, so it is not trusted.
const ingressClient = "127.0.0.2"

const ingressConfig = `
hosts: [localhost]
public-url: http://%[1]s
trusted-proxies: [127.0.0.1/32]
oidc: {issuer: %[2]q, client-id: photoz, client-secret: secret}
login: {}
uma: {tickets: on-deny}
paths:
  - {path: /public/*, allow: anyone}
  - {path: /reports/*, allow: {roles: [finance]}}
  - {path: "/album/{id}", resource: Album, methods: {GET: view, DELETE: delete}}
  - {path: /here, resource: Here}
  - {path: /office, resource: Office}
  - {path: /outage, resource: Here, claim-sources: [{url: "http://%[3]s/broken", claims: {plan: /plan}}]}
policy:
  resources: [{name: Album, scopes: [view, delete]}, {name: Here}, {name: Office}]
  policies:
    - {name: Users, type: role, roles: [user]}
    - {name: Admins, type: role, roles: [admin]}
    - {name: The test, type: network, ranges: [` + ingressClient + `/32]}
    - {name: The office, type: network, ranges: [192.0.2.0/24]}
  permissions:
    - {name: View, resources: [Album], scopes: [view], policies: [Users]}
    - {name: Delete, resources: [Album], scopes: [delete], policies: [Admins]}
    - {name: From here, resources: [Here], policies: [The test]}
    - {name: From the office, resources: [Office], policies: [The office]}
`

// An ingress is the front door of an app that pep-proxy protects.
type ingress struct {
	ingressKind
	// addr is where it listens, and host what clients call it.
	addr, host string
	proxy      *parts.Proxy
	appHits    atomic.Int64
}

func startIngress(t *testing.T, kind ingressKind, realm *parts.Realm) *ingress {
	in := &ingress{ingressKind: kind, proxy: parts.NewProxy(t)}
	app := httptest.NewServer(http.HandlerFunc(in.serveApp))
	t.Cleanup(app.Close)
	appAddr, grpcAddr := app.Listener.Addr().String(), parts.FreeAddr(t)

	in.addr = parts.FreeAddr(t)
	mode := "forward-auth: {dialect: " + kind.dialect + "}"
	switch kind.name {
	case "alone":
		in.addr, mode = in.proxy.Addr, "upstream: "+app.URL
	case "envoy-grpc":
		mode = "forward-auth: {dialect: envoy, grpc-listen: " + strconv.Quote(grpcAddr) + "}"
	}
	in.host = strings.Replace(in.addr, "127.0.0.1", "localhost", 1)
	in.proxy.Start(fmt.Sprintf(ingressConfig, in.host, realm.Issuer, appAddr) + mode)
	in.proxy.WaitReady()
	if kind.command == nil {
		return in
	}

	cmd := exec.Command(parts.Tool(t, kind.command[0]), kind.command[1:]...)
	cmd.Dir = copyIngressExample(t, kind.dialect, map[string]string{"8000": in.addr, "8080": in.proxy.Addr, "8081": grpcAddr, "3000": appAddr})
	cmd.Env = append(os.Environ(), "XDG_DATA_HOME="+cmd.Dir, "XDG_CONFIG_HOME="+cmd.Dir)
	ready := parts.Request{URL: "http://" + in.addr + "/public/", Header: http.Header{"Host": {in.host}}}
	parts.Start(t, cmd).WaitFor(t, kind.name, ready.Answers(http.StatusOK))
	return in
}

// copyIngressExample changes nothing but the ports.
func copyIngressExample(t *testing.T, folder string, addrByPort map[string]string) string {
	var pairs []string
	for old, addr := range addrByPort {
		_, port, _ := strings.Cut(addr, ":")
		pairs = append(pairs, old, port)
	}
	from, to := filepath.Join(parts.Root(t), "examples", folder), t.TempDir()
	files, err := os.ReadDir(from)
	ingressCheck(t, err)
	for _, file := range files {
		text, err := os.ReadFile(filepath.Join(from, file.Name()))
		ingressCheck(t, err)
		ingressCheck(t, os.WriteFile(filepath.Join(to, file.Name()), []byte(strings.NewReplacer(pairs...).Replace(string(text))), 0o600))
	}
	return to
}

// serveApp echoes requests, greets on WebSockets, and is the claim source that is broken.
func (in *ingress) serveApp(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/broken" {
		w.WriteHeader(http.StatusInternalServerError)
		return
	}
	in.appHits.Add(1)
	if r.Header.Get("Upgrade") == "websocket" {
		websocket.Handler(func(ws *websocket.Conn) {
			_ = websocket.Message.Send(ws, "hello, "+r.Header.Get("X-Auth-Username"))
		}).ServeHTTP(w, r)
		return
	}
	body, _ := io.ReadAll(r.Body) // A short body fails the test that sent it.
	_ = json.NewEncoder(w).Encode(parts.Echo{Method: r.Method, URI: r.RequestURI, Host: r.Host, Header: r.Header, Body: string(body)})
}

func dialAsIngressClient(ctx context.Context, _, addr string) (net.Conn, error) {
	d := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(ingressClient)}}
	return d.DialContext(ctx, "tcp4", strings.Replace(addr, "localhost", "127.0.0.1", 1))
}

func (in *ingress) dial(t *testing.T) net.Conn {
	t.Helper()
	conn, err := dialAsIngressClient(t.Context(), "tcp", in.addr)
	ingressCheck(t, err)
	t.Cleanup(func() { conn.Close() })
	ingressCheck(t, conn.SetDeadline(time.Now().Add(parts.Patience)))
	return conn
}

// send writes a request byte for byte, since net/http's client would tidy it.
func (in *ingress) send(t *testing.T, line string, headers []string, body string) parts.Response {
	t.Helper()
	head := strings.Join(append([]string{line + " HTTP/1.1"}, headers...), "\r\n") + "\r\n"
	if !strings.Contains(head, "\nHost:") {
		head += "Host: " + in.host + "\r\n"
	}
	if body != "" {
		head += "Content-Length: " + strconv.Itoa(len(body)) + "\r\n"
	}
	conn := in.dial(t)
	_, err := io.WriteString(conn, head+"\r\n"+body)
	ingressCheck(t, err)
	method, _, _ := strings.Cut(line, " ")
	res, err := http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: method})
	ingressCheck(t, err)
	return readIngressResponse(t, res)
}

func readIngressResponse(t *testing.T, res *http.Response) parts.Response {
	t.Helper()
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	ingressCheck(t, err)
	return parts.Response{Status: res.StatusCode, Header: res.Header, Body: string(body)}
}

func ingressCheck(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
