package proxy

import (
	"html/template"
	"net/http"
	"testing"

	"github.com/pep-proxy/pep-proxy/internal/page"
)

func TestWhatNginxIsTold(t *testing.T) {
	h := newForwardAuth(Nginx, GateOptions{})
	for _, c := range []struct {
		header string
		status int
		want   map[string]string
	}{
		{"Accept: */*", 401, map[string]string{statusHeader: "401", "WWW-Authenticate": `UMA ticket="t", Bearer realm="pep-proxy"`, "Location": "-"}},
		{"Accept: text/html", 401, map[string]string{statusHeader: "302", "Location": "/.pep/login?rd=%2Falbum%2F1"}},
		{"Authorization: Bearer outage", 403, map[string]string{statusHeader: "503"}},
		{"X-Original-URI: /other", 403, map[string]string{statusHeader: "400"}},
		{"X-Original-URI: /album/1", 401, map[string]string{statusHeader: "401"}},
	} {
		w := ask(h, question(Nginx, "GET app.example/album/1", c.header))
		if w.Code != c.status {
			t.Errorf("%s: got %d, want %d", c.header, w.Code, c.status)
		}
		wantHeaders(t, w.Header(), c.want)
	}
}

func TestARefusalIsRestoredWithoutASecondDecision(t *testing.T) {
	var events []Event
	h := newForwardAuth(Nginx, GateOptions{
		Observe: func(e Event) { events = append(events, e) },
		Pages:   Pages{Denied: template.Must(template.New("").Parse("{{.User}} {{.Link.URL}} {{.RequestID}}"))},
	})
	w := askAsIngress(t, h, question(Nginx, "DELETE app.example/album/1", "Accept: text/html", "Cookie: login=alice"))
	if len(events) != 1 || w.Body.String() != "alice /switch?rd=%2Falbum%2F1 "+events[0].ID {
		t.Errorf("%d decisions, and the page is %s", len(events), w.Body)
	}
}

func FuzzARestoredRefusalNeverAllows(f *testing.F) {
	for _, status := range []int{0, 101, 200, 302, 403, 1000} {
		h := http.Header{}
		refusal{Message: page.Message{Status: status}, Location: "/"}.packForNginx(h)
		f.Add(h.Get(refusalHeader))
	}
	f.Add("")
	h := newForwardAuth(Nginx, GateOptions{})
	f.Fuzz(func(t *testing.T, packed string) {
		r := parse(ingress, "GET /.pep/auth/refusal")
		r.Header.Set(refusalHeader, packed)
		if w := ask(h, r); w.Code < http.StatusFound {
			t.Errorf("got %d", w.Code)
		}
	})
}
