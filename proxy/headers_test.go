package proxy

import (
	"net/http"
	"strings"
	"testing"
)

// throughGate returns the headers that an upstream gets for a request.
func throughGate(t *testing.T, o GateOptions, line string, headers ...string) http.Header {
	t.Helper()
	app, got := recordingApp()
	res, body := send(t, front(t, newGate(o), UpstreamOptions{URL: serve(t, app).URL}), line, headers...)
	if res.StatusCode != http.StatusOK {
		t.Fatalf("got %s: %s", res.Status, body)
	}
	return reached(got).Header
}

func TestIdentityReachesTheApp(t *testing.T) {
	wantHeaders(t, throughGate(t, GateOptions{}, "GET /album/1", "Authorization: Bearer alice"), map[string]string{
		"X-Auth-Subject": "1", "X-Auth-Username": "alice", "X-Auth-Email": "alice@example.com", "X-Auth-Roles": "finance,user",
		"X-Auth-Groups": "/staff", "X-Auth-Resource": "My Album", "X-Auth-Scopes": "view", "Authorization": "Bearer alice",
		"User-Agent": "-", "Accept-Encoding": "-",
	})
	wantHeaders(t, throughGate(t, GateOptions{}, "GET /album/1", "Authorization: Bearer zoe"), map[string]string{
		"X-Auth-Username": "Zo%C3%AB <b>", "X-Auth-Groups": "/a%2Cb", "X-Auth-Email": "-", "Authorization": "Bearer rpt-of-zoe",
	})
}

func TestForgedHeadersAreRemoved(t *testing.T) {
	var forged []string
	for _, name := range []string{
		"X-Auth-Subject", "X-Auth-Roles", "X-Auth-Scopes", "Remote-User", "X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override",
		"X-Original-URL", "X-Rewrite-URL", "X-Forwarded-Uri", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto",
		"X-Forwarded-Prefix", "X-Forwarded-" + strings.Repeat("x", 100), "Forwarded", "X-Real-IP", "X-Request-Id", "Edge-Client", "Proxy-Authorization",
	} {
		for _, spelling := range []string{name, strings.ToUpper(name), strings.ReplaceAll(name, "-", "_"), strings.Replace(name, "-", ".", 1)} {
			forged = append(forged, spelling+": forged")
		}
	}
	o := GateOptions{IdentityHeaders: IdentityHeaders{Subject: "remote-user", Roles: "-"}, Trust: Trust{ClientAddressHeader: "Edge-Client"}}

	h := throughGate(t, o, "GET /public/x", append(forged, "X_Own: kept")...)
	wantNoForgery(t, h)
	wantHeaders(t, h, map[string]string{
		"Remote-User": "-", "X_Own": "kept", forwardedFor: "127.0.0.1", forwardedProto: "http", forwardedHost: "app.example",
	})

	h = throughGate(t, o, "GET /album/1", append(forged, "Authorization: Bearer alice", "Connection: Remote-User, x-forwarded-for, X-Hop", "X-Hop: forged")...)
	wantNoForgery(t, h)
	wantHeaders(t, h, map[string]string{"Remote-User": "1", "X-Auth-Subject": "-", "X-Auth-Roles": "-", forwardedFor: "127.0.0.1", "Connection": "-"})
}

func TestATrustedProxyIsBelieved(t *testing.T) {
	h := throughGate(t, GateOptions{Trust: loopbackTrust()}, "GET /public/x",
		"X-Forwarded-For: forged, 192.0.2.7", "X-Forwarded-Proto: https", "X-Forwarded-Host: www.example", "X-Forwarded-Port: 443", "X-Request-Id: r-1",
		"X_Forwarded_For: forged", "X-Auth-Subject: forged", "X-Forwarded-Method: forged")
	wantNoForgery(t, h)
	wantHeaders(t, h, map[string]string{
		forwardedFor: "192.0.2.7, 127.0.0.1", forwardedProto: "https", forwardedHost: "www.example", "X-Forwarded-Port": "443", "X-Request-Id": "r-1",
	})
	wantNoForgery(t, throughGate(t, GateOptions{Trust: loopbackTrust()}, "GET /public/x", `X-Request-Id: "forged"`))
}

func TestTheLoginCookieIsRemoved(t *testing.T) {
	for _, c := range []struct {
		lines []string
		want  string
	}{
		{[]string{"Cookie: login=alice"}, "-"},
		{[]string{`Cookie: a={"x": 1};login=alice; login2=b; c=login`}, `a={"x": 1}; login2=b; c=login`},
		{[]string{"Cookie: login =stale; a=1", "Cookie: b=2; login=alice"}, "a=1; b=2"},
		{[]string{"Cookie: a=1;b=2"}, "a=1;b=2"},
	} {
		wantHeaders(t, throughGate(t, GateOptions{}, "GET /public/x", c.lines...), map[string]string{"Cookie": c.want})
	}
}

func FuzzWithoutCookie(f *testing.F) {
	f.Add("a=1; login=x;login = y;;")
	f.Fuzz(func(t *testing.T, line string) {
		if strings.ContainsAny(line, "\r\n") {
			return // No header holds these.
		}
		r := http.Request{Header: http.Header{"Cookie": {withoutCookie([]string{line}, "login")}}}
		if c, err := r.Cookie("login"); err == nil {
			t.Errorf("%v is left of %q", c, line)
		}
	})
}

func TestOnlyWebSocketIsAnUpgrade(t *testing.T) {
	h := throughGate(t, GateOptions{}, "GET /public/x", "Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AA")
	wantHeaders(t, h, map[string]string{"Connection": "-", "Upgrade": "-", "HTTP2-Settings": "-"})
	h = throughGate(t, GateOptions{}, "GET /public/x", "Connection: keep-alive, Upgrade", "Upgrade: h2c, WebSocket")
	wantHeaders(t, h, map[string]string{"Connection": "Upgrade", "Upgrade": "websocket"})
}
