package proxy

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/websocket"
)

// echoLines answers each line of the body as it arrives, so whatever buffers either way hangs.
func echoLines(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	_ = control.EnableFullDuplex()
	w.Header().Set("Trailer", "Te-Was")
	for lines := bufio.NewScanner(r.Body); lines.Scan(); {
		fmt.Fprintln(w, lines.Text())
		_ = control.Flush()
	}
	w.Header().Set("Te-Was", r.Header.Get("Te"))
}

func TestBodiesStreamBothWaysAtOnce(t *testing.T) {
	for _, sides := range [][2]string{{"http", "http"}, {"http", "h2c"}, {"h2c", "http"}, {"h2c", "h2c"}, {"h2c", "https"}} {
		t.Run(sides[0]+" to "+sides[1], func(t *testing.T) {
			u := must(NewUpstream(startUpstream(t, sides[1], http.HandlerFunc(echoLines))))
			s := withH2C(httptest.NewUnstartedServer(newGate(GateOptions{}).Forward(map[string]*Upstream{"": u})))
			s.Start()
			defer s.Close()
			protocols := new(http.Protocols)
			protocols.SetHTTP1(sides[0] == "http")
			protocols.SetUnencryptedHTTP2(sides[0] == "h2c")

			body, more := io.Pipe()
			defer more.Close()
			r := must(http.NewRequest(http.MethodPost, s.URL+"/public/x", io.MultiReader(strings.NewReader("0\n"), body)))
			r.Header.Set("Te", "trailers")
			res := must((&http.Client{Timeout: patience, Transport: &http.Transport{Protocols: protocols}}).Do(r))
			in := bufio.NewReader(res.Body)
			for i := range 3 {
				if line := must(in.ReadString('\n')); line != fmt.Sprintln(i) {
					t.Fatalf("line %d is %q", i, line)
				}
				fmt.Fprintln(more, i+1)
			}
			more.Close()
			must(io.ReadAll(in))
			wantHeaders(t, res.Trailer, map[string]string{"Te-Was": "trailers"})
		})
	}
}

func TestAnEarlyAnswerDoesNotWaitForTheBody(t *testing.T) {
	app := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Connection", "close")
		w.WriteHeader(http.StatusRequestEntityTooLarge)
		_ = http.NewResponseController(w).Flush()
		_, _ = io.WriteString(w, "too large")
	}))
	s := front(t, newGate(GateOptions{}), UpstreamOptions{URL: app.URL})
	for _, expect := range []string{"Expect: 100-continue", "Accept: */*"} {
		c := dial(t, s)
		c.say(wire("POST /public/x", "Content-Length: 4", expect))
		res := c.response()
		for res.StatusCode == http.StatusContinue { // A slow upstream is taken to agree.
			res = c.response()
		}
		if body, err := io.ReadAll(res.Body); string(body) != "too large" || err != nil || !res.Close {
			t.Errorf("%s: got %s: %q, %v", expect, res.Status, body, err)
		}
	}
}

func TestUploadsShareAConnectionUntilOneBreaks(t *testing.T) {
	app := serve(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) }))
	c := dial(t, front(t, newGate(GateOptions{}), UpstreamOptions{URL: app.URL}))
	chunked := wire("POST /public/x", "Transfer-Encoding: chunked")
	for _, request := range []string{wire("POST /public/x", "Content-Length: 2") + "ab", chunked + "2\r\nab\r\n0\r\n\r\n"} {
		c.say(request)
		if res := c.response(); res.StatusCode != http.StatusOK || res.Close {
			t.Fatalf("got %s, closing: %v", res.Status, res.Close)
		}
	}
	c.say(chunked + "not a size\r\n")
	if res := c.response(); res.StatusCode != http.StatusBadRequest {
		t.Errorf("a broken body got %s", res.Status)
	}
}

func TestExpectContinue(t *testing.T) {
	c := dial(t, front(t, newGate(GateOptions{}), startUpstream(t, "http", http.HandlerFunc(echoLines))))
	c.say(wire("POST /public/x", "Content-Length: 3", "Expect: 100-continue"))
	res := c.response()
	if res.StatusCode != http.StatusContinue {
		t.Fatal(res.Status)
	}
	c.say("ab\n")
	for res.StatusCode == http.StatusContinue {
		res = c.response()
	}
	if body := must(io.ReadAll(res.Body)); string(body) != "ab\n" {
		t.Errorf("got %s: %q", res.Status, body)
	}
}

func TestAnEventStreamOutlivesTheTimeout(t *testing.T) {
	const timeout = 500 * time.Millisecond
	next := make(chan struct{})
	o := startUpstream(t, "http", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream; charset=utf-8")
		w.Header().Set("Content-Length", "1000") // Without a length, any type is flushed.
		for {
			_, _ = io.WriteString(w, "data: x\n")
			_ = http.NewResponseController(w).Flush()
			select {
			case <-next:
			case <-r.Context().Done():
				return
			}
		}
	}))
	o.ResponseTimeout = timeout
	c := dial(t, front(t, newGate(GateOptions{}), o))
	c.say(wire("GET /public/events"))
	res := c.response()
	for res.StatusCode == http.StatusGatewayTimeout { // A loaded machine can be that slow.
		must(io.ReadAll(res.Body))
		c.say(wire("GET /public/events"))
		res = c.response()
	}
	in := bufio.NewReader(res.Body)
	must(in.ReadString('\n'))
	time.Sleep(timeout + timeout/2)
	next <- struct{}{}
	if line, err := in.ReadString('\n'); line != "data: x\n" {
		t.Errorf("got %q, %v", line, err)
	}
}

func TestWebSockets(t *testing.T) {
	greet := websocket.Handler(func(ws *websocket.Conn) {
		var text string
		for websocket.Message.Receive(ws, &text) == nil {
			_ = websocket.Message.Send(ws, text+", "+ws.Request().Header.Get("X-Auth-Username"))
		}
	})
	for _, scheme := range []string{"http", "https", "h2c", "unix"} {
		t.Run(scheme, func(t *testing.T) {
			s := front(t, newGate(GateOptions{}), startUpstream(t, scheme, greet))
			config := must(websocket.NewConfig("ws://app.example/reports/live", "http://app.example"))
			if _, err := websocket.NewClient(config, dial(t, s)); err == nil {
				t.Error("a stranger got through")
			}
			config.Header.Set("Authorization", "Bearer alice")
			ws := must(websocket.NewClient(config, dial(t, s)))
			var text string
			must(ws.Write([]byte("hello")))
			if err := websocket.Message.Receive(ws, &text); text != "hello, alice" {
				t.Errorf("got %q, %v", text, err)
			}
		})
	}
}

func TestAnUpstreamCannotOpenATunnelUnasked(t *testing.T) {
	app := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusSwitchingProtocols) }))
	res, _ := send(t, front(t, newGate(GateOptions{}), UpstreamOptions{URL: app.URL}), "GET /public/x", "Connection: Upgrade", "Upgrade: h2c")
	if res.StatusCode != http.StatusBadGateway {
		t.Errorf("got %s", res.Status)
	}
}
