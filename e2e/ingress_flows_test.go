//go:build e2e

package e2e

import (
	"html"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/net/websocket"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

// These are the cases of TestIngress that take more than one request.

func (in *ingress) tryWebSocket(t *testing.T, token string) {
	config, err := websocket.NewConfig("ws://"+in.host+"/reports/live", "http://"+in.host)
	ingressCheck(t, err)
	if _, err := websocket.NewClient(config, in.dial(t)); err == nil {
		t.Error("a stranger got through")
	}
	config.Header.Set("Authorization", "Bearer "+token)
	ws, err := websocket.NewClient(config, in.dial(t))
	ingressCheck(t, err)
	var text string
	if err := websocket.Message.Receive(ws, &text); text != "hello, bob" {
		t.Errorf("got %q, %v", text, err)
	}
}

func ingressFind(t *testing.T, pattern, text string) string {
	t.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if found == nil {
		t.Fatalf("no %s in %.500s", pattern, text)
	}
	return found[1]
}

func (in *ingress) tryTicket(t *testing.T, token string) {
	challenge := in.send(t, "GET /album/1", nil, "").Header.Get("WWW-Authenticate")
	server := ingressFind(t, `^UMA .*as_uri="http://`+in.host+`([^"]+)"`, challenge)
	form := url.Values{"grant_type": {"urn:ietf:params:oauth:grant-type:uma-ticket"}, "ticket": {ingressFind(t, `ticket="([^"]+)"`, challenge)}}
	var rpt parts.Tokens
	in.send(t, "POST "+server+"/protocol/openid-connect/token",
		[]string{"Authorization: Bearer " + token, "Content-Type: application/x-www-form-urlencoded"}, form.Encode()).Decode(t, &rpt)
	if rpt.Access == "" {
		t.Fatal("the ticket brought no RPT")
	}
	in.try(t, ingressCase{line: "GET /album/1", status: http.StatusOK, app: map[string]string{"X-Auth-Username": "alice"}}, rpt.Access)
}

func (in *ingress) tryLogin(t *testing.T) {
	jar, err := cookiejar.New(nil)
	ingressCheck(t, err)
	browser := &http.Client{Jar: jar, Timeout: parts.Patience, Transport: &http.Transport{DialContext: dialAsIngressClient, DisableKeepAlives: true}}
	open := func(method, address string, form url.Values) parts.Response {
		t.Helper()
		r, err := http.NewRequest(method, address, strings.NewReader(form.Encode()))
		ingressCheck(t, err)
		r.Header = http.Header{"Accept": {"text/html"}, "Content-Type": {"application/x-www-form-urlencoded"}}
		res, err := browser.Do(r)
		ingressCheck(t, err)
		return readIngressResponse(t, res)
	}
	const deepLink = "/album/7?sort=date&q=a%26b+c"
	site := &url.URL{Scheme: "http", Host: in.host}

	action := ingressFind(t, `<form[^>]* action="([^"]+)"`, open(http.MethodGet, site.String()+deepLink, nil).Body)
	echo := open(http.MethodPost, html.UnescapeString(action), url.Values{"username": {"alice"}, "password": {"alice"}}).Echo(t)
	if echo.URI != deepLink || echo.Header.Get("X-Auth-Username") != "alice" || echo.Header.Get("Cookie") != "" {
		t.Errorf("after signing in, the app got %+v", echo)
	}
	cookies := jar.Cookies(site)
	if len(cookies) != 1 {
		t.Fatalf("the browser holds %d cookies", len(cookies))
	}
	cookie := "Cookie: a=1; " + cookies[0].String() + "; b=2"
	for _, c := range []ingressCase{
		{line: "GET /album/1", headers: []string{cookie}, status: 200, app: map[string]string{"Cookie": "a=1; b=2"}},
		{line: "GET /reports/1", headers: []string{cookie, "Accept: text/html"}, status: 403, shows: "Sign in as someone else"},
		{line: "POST /public/a", headers: []string{cookie, "Origin: " + site.String()}, status: 200, app: map[string]string{"X-Auth-Username": "alice"}},
		{line: "POST /here", headers: []string{cookie, "Origin: http://other.example"}, status: 403},
		{line: "GET /here", status: 403, headers: []string{
			cookie, "Origin: http://other.example", "Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13", "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==",
		}},
	} {
		in.try(t, c, "")
	}
}

func (in *ingress) tryStopped(t *testing.T, token string) {
	in.proxy.Kill()
	if in.name == "alone" {
		if parts.Listening(in.addr) == nil {
			t.Error("something still listens")
		}
		return
	}
	for _, line := range []string{"GET /reports/1", "GET /public/a"} {
		in.try(t, ingressCase{line: line, status: 503, except: map[string]int{"nginx": 500, "traefik": 500, "caddy": 502}}, token)
	}
}
