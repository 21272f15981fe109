package console

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/pdp"
	"github.com/pep-proxy/pep-proxy/proxy"
)

func eventFor(target string) *proxy.Event {
	r := httptest.NewRequest(http.MethodPost, target, strings.NewReader("SECRET"))
	r.Header = http.Header{"Authorization": {"Bearer SECRET"}, "Cookie": {"login=SECRET"}, "User-Agent": {"curl"}}
	path, _, _ := strings.Cut(target, "?")
	return &proxy.Event{
		ID: "id", Request: enforcer.Request{HTTP: r, Path: path},
		Verdict: enforcer.Verdict{
			Caller: enforcer.Caller{Identity: &pdp.Identity{Username: "alice"}, Token: "SECRET"},
			RPT:    "SECRET", Challenges: []string{`UMA ticket="SECRET"`}, Redirect: "/login?rd=SECRET",
		},
	}
}

func recorder(size int) *Console {
	c := New(slog.New(slog.DiscardHandler))
	c.history.resize(size)
	return c
}

func recorded(e *proxy.Event) record {
	c := recorder(1)
	c.Record("app", e)
	rec, _ := c.history.get(1)
	return rec
}

func TestARecordHoldsNoCredential(t *testing.T) {
	rec := recorded(eventFor("/a;v=1;jsessionid=SECRET/b?access_token=SECRET&_method=DELETE&payment_method=SECRET"))
	if text := fmt.Sprintf("%+v", rec); strings.Contains(text, "SECRET") {
		t.Errorf("kept: %s", text)
	}
	r := rec.request()
	if got := fmt.Sprint(r.HTTP.Method, " ", r.Path, " ", r.HTTP.URL.Query(), " ", r.HTTP.Header); got != "POST /a;v=1;jsessionid=hidden/b map[_method:[DELETE]] map[User-Agent:[curl]]" {
		t.Errorf("replays as %s", got)
	}
	if r.Claims == nil {
		t.Error("a replay would call the claim sources")
	}
}

func TestARecordIsBounded(t *testing.T) {
	huge := strings.Repeat("x", 1<<16)
	for name, inflate := range map[string]func(*proxy.Event){
		"path":       func(e *proxy.Event) { e.Request.Path = huge },
		"method":     func(e *proxy.Event) { e.Request.HTTP.Method = huge },
		"user agent": func(e *proxy.Event) { e.Request.HTTP.Header.Set("User-Agent", huge) },
		"claim":      func(e *proxy.Event) { e.Verdict.Claims = map[string][]string{"a": {huge}} },
		"claims":     func(e *proxy.Event) { e.Verdict.Claims = map[string][]string{"a": make([]string, 1<<16)} },
	} {
		e := eventFor("/")
		e.Verdict.Reason = huge
		inflate(e)
		if rec := recorded(e); !rec.partial || len(fmt.Sprint(rec)) > 4096 {
			t.Errorf("%s: partial is %t, at %d bytes", name, rec.partial, len(fmt.Sprint(rec)))
		}
	}
}

func TestRecordingAllocatesOnce(t *testing.T) {
	c, e := recorder(16), eventFor("/album/1?size=large")
	if got := testing.AllocsPerRun(100, func() { c.Record("app", e) }); got > 1 {
		t.Errorf("%v allocations", got)
	}
}

func BenchmarkRecord(b *testing.B) {
	c, e := recorder(2000), eventFor("/album/1?size=large")
	b.ReportAllocs()
	for b.Loop() {
		c.Record("app", e)
	}
}
