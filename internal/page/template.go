package page

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"log/slog"
	"net/http"
	"strings"
)

// Templates are an operator's replacements for the built-in page. The zero value replaces nothing.
type Templates struct {
	// Denied is for 401 and 403.
	Denied *template.Template
	// Error is for every other error.
	Error *template.Template
}

const (
	builtinPolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
	// An operator's page may load its own styles, fonts and images.
	operatorPolicy = "frame-ancestors 'none'"
)

//go:embed page.html
var builtinText string

var builtin = template.Must(template.New("page").Parse(builtinText))

// Parse reads an operator's template. It also runs it, since a misspelt field or
// a context that cannot be escaped shows no sooner.
func Parse(name, text string) (*template.Template, error) {
	if strings.TrimSpace(text) == "" {
		return nil, fmt.Errorf("template %s is empty", name)
	}
	t, err := template.New(name).Parse(text)
	if err != nil {
		return nil, err
	}
	for _, status := range []int{400, 401, 403, 404, 500, 502, 503, 504} {
		bare := Message{Status: status, Title: "Title", Detail: "Detail", RequestID: "id"}
		full := bare
		full.User, full.Link = "alice", Link{Text: "Sign in", URL: "/"}
		for _, m := range []Message{bare, full} {
			if err := t.Execute(io.Discard, m); err != nil {
				return nil, err
			}
		}
	}
	return t, nil
}

// html returns the page for m and its Content-Security-Policy.
func (t Templates) html(m Message) (body []byte, policy string) {
	var b bytes.Buffer
	if own := t.forStatus(m.Status); own != nil {
		err := own.Execute(&b, m)
		if err == nil {
			return b.Bytes(), operatorPolicy
		}
		slog.Error("page template failed; using the built-in page", "request_id", m.RequestID, "error", err)
		b.Reset()
	}
	_ = builtin.Execute(&b, m) // It reads only fields of m, and a buffer takes any write.
	return b.Bytes(), builtinPolicy
}

func (t Templates) forStatus(status int) *template.Template {
	switch {
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return t.Denied
	case status >= http.StatusBadRequest:
		return t.Error
	}
	return nil
}
