package proxy

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/page"
)

// Of a refusal, nginx passes on only the status, only if that is 401 or 403, and a 401's
// first challenge. So the whole refusal travels in a header, which nginx's error_page
// brings back to refusalPath to have it written out. Nothing is judged twice.
const (
	refusalPath   = "/refusal"
	refusalHeader = "X-Pep-Refusal"
	// statusHeader and Location serve a configuration that does without refusalPath.
	statusHeader = "X-Pep-Status"
)

// packForNginx puts f into h, and returns the refusal that stands in for it.
func (f refusal) packForNginx(h http.Header) refusal {
	standIn := refusal{Message: f.Message}
	standIn.Message.Status = http.StatusForbidden
	// The way to sign-in travels as 401, which is what ingress-nginx's auth-signin waits for.
	if f.Message.Status == http.StatusUnauthorized || f.stranger {
		standIn.Message.Status = http.StatusUnauthorized
	}
	if f.Message.Status == http.StatusUnauthorized {
		standIn.Challenges, f.Challenges = []string{strings.Join(f.Challenges, ", ")}, nil
	}
	packed, _ := json.Marshal(f) // Strings and an int cannot fail.
	h.Set(refusalHeader, base64.RawURLEncoding.EncodeToString(packed))
	h.Set(statusHeader, strconv.Itoa(f.Message.Status))
	if f.Location != "" {
		h.Set("Location", f.Location)
	}
	return standIn
}

// unpackRefusal never yields a status that an ingress could take for an allow.
func unpackRefusal(text string) (refusal, bool) {
	var f refusal
	packed, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || json.Unmarshal(packed, &f) != nil {
		return refusal{}, false
	}
	status := f.Message.Status
	return f, status == http.StatusFound || status >= http.StatusBadRequest && status <= 599
}

func (f *ForwardAuth) serveRefusal(w http.ResponseWriter, r *http.Request) {
	answer, ok := unpackRefusal(r.Header.Get(refusalHeader))
	if !ok {
		// nginx also comes here for a 403 of its own.
		answer = refusal{Message: page.Message{Status: http.StatusForbidden}}
	}
	var pages page.Templates
	if g := f.gate(splitURL(r.Header.Get(originalURL)).host); g != nil {
		pages = g.pages
	}
	answer.write(w, r, pages)
}
