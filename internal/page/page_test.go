package page

import (
	"encoding/json"
	"html/template"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
)

func write(t Templates, accept string, m Message) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	t.Write(w, &http.Request{Header: http.Header{"Accept": {accept}}}, m)
	return w
}

func TestWhoGetsAPage(t *testing.T) {
	for accept, want := range map[string]bool{
		"text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8": true,
		"application/json;q=0.5, TEXT/HTML":                               true,
		"":                                                                false,
		"*/*":                                                             false,
		"application/json, text/html; q=0.9":                              false,
		"text/html;q=0":                                                   false,
	} {
		w := write(Templates{}, accept, Message{Status: http.StatusForbidden})
		if got := strings.HasPrefix(w.Header().Get("Content-Type"), "text/html"); got != want {
			t.Errorf("%q gets a page: %v", accept, got)
		}
	}
}

func TestProblem(t *testing.T) {
	w := write(Templates{}, "*/*", Message{Status: http.StatusServiceUnavailable, Detail: `"Soon"`, User: "alice"})
	id := w.Header().Get(RequestIDHeader)
	want := map[string]any{"title": "Service Unavailable", "status": 503.0, "detail": `"Soon"`, "request_id": id}
	var got map[string]any
	if err := json.Unmarshal(w.Body.Bytes(), &got); err != nil || !maps.Equal(got, want) || len(id) != 32 || id == NewRequestID() {
		t.Errorf("got %s, %v", w.Body, err)
	}
	if w.Code != http.StatusServiceUnavailable || w.Header().Get("Cache-Control") != "no-store" {
		t.Errorf("got %d, %v", w.Code, w.Header())
	}
}

func TestOperatorTemplates(t *testing.T) {
	own := Templates{
		Denied: template.Must(Parse("denied", "denied {{.Status}}")),
		Error:  template.Must(Parse("error", `{{if eq .Status 418}}half {{.Missing}}{{end}}error {{.Title}}`)),
	}
	for status, want := range map[int]string{401: "denied 401", 403: "denied 403", 502: "error Application unavailable", 200: "<!doctype", 418: "<!doctype"} {
		if w := write(own, "text/html", Message{Status: status}); !strings.HasPrefix(w.Body.String(), want) || w.Code != status {
			t.Errorf("%d: got %d %.40q, want %q", status, w.Code, w.Body, want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"\n{{.Title":                      "denied.html:2",
		"{{if .User}}{{.Usr}}{{end}}":     "Usr",
		"{{if not .User}}{{.Usr}}{{end}}": "Usr",
		`<a href="{{.Link.URL}}`:          "non-text context",
		" \n":                             "empty",
	} {
		if _, err := Parse("denied.html", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzTextStaysText(f *testing.F) {
	f.Add("text/html;q=", `"><script>`)
	f.Add("text/html", "javascript:alert(1)")
	f.Fuzz(func(t *testing.T, accept, text string) {
		w := write(Templates{}, accept, Message{Status: 403, Title: text, Detail: text, User: text, RequestID: text, Link: Link{text, text}})
		body := w.Body.String()
		if !json.Valid(w.Body.Bytes()) && (strings.Contains(body, "<script") || strings.Contains(body, `href="javascript`)) {
			t.Error(body)
		}
	})
}

func TestTheExampleTemplate(t *testing.T) {
	text, err := os.ReadFile("../../examples/pages/page.html")
	if err != nil {
		t.Fatal(err)
	}
	own := Templates{Denied: template.Must(Parse("page.html", string(text)))}
	body := write(own, "text/html", Message{Status: http.StatusForbidden, RequestID: "r-1"}).Body.String()
	if !strings.HasPrefix(body, "<!doctype") || !strings.Contains(body, "quote <code>r-1<") {
		t.Error(body)
	}
}
