// Package page writes the proxy's own answers: application/problem+json for
// programs, and a small HTML page for browsers.
package page

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
)

// A Message is one answer, and the data that an operator's template receives.
// Everything in it is shown to the caller, so it must not reveal policy.
type Message struct {
	Status int
	// Title and Detail default to a text that suits the status.
	Title  string
	Detail string
	// RequestID ties the answer to the log. An error without one gets a new one.
	RequestID string
	// User names who is signed in, if anyone.
	User string
	// Link is the next step, if there is one.
	Link Link
}

// A Link is the one action that a page offers.
type Link struct {
	Text string
	URL  string
}

// Write answers r with m. Errors go to programs as problem+json; anything else is a page.
func (t Templates) Write(w http.ResponseWriter, r *http.Request, m Message) {
	body := t.Render(w.Header(), r, m)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(m.Status)
	_, _ = w.Write(body) // A caller who has gone needs no answer.
}

// Render returns the body that Write would send, and sets its headers in h.
func (t Templates) Render(h http.Header, r *http.Request, m Message) []byte {
	title, detail := wording(m.Status)
	m.Title, m.Detail = cmp.Or(m.Title, title), cmp.Or(m.Detail, detail)
	failed := m.Status >= http.StatusBadRequest
	if failed && m.RequestID == "" {
		m.RequestID = NewRequestID()
	}
	if m.RequestID != "" {
		h.Set(RequestIDHeader, m.RequestID)
	}
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	if failed && !wantsHTML(r.Header) {
		h.Set("Content-Type", "application/problem+json")
		return problemJSON(m)
	}
	body, policy := t.html(m)
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Security-Policy", policy)
	return body
}

// problemJSON follows RFC 9457, where a problem without a type has the status's own phrase as its title.
func problemJSON(m Message) []byte {
	body, _ := json.Marshal(struct { // Strings and an int cannot fail.
		Title     string `json:"title"`
		Status    int    `json:"status"`
		Detail    string `json:"detail"`
		RequestID string `json:"request_id"`
	}{http.StatusText(m.Status), m.Status, m.Detail, m.RequestID})
	return append(body, '\n')
}

// wantsHTML reports whether the caller names HTML, and likes it no less than JSON.
func wantsHTML(h http.Header) bool {
	var htmlWeight, jsonWeight float64
	for _, line := range h["Accept"] {
		for item := range strings.SplitSeq(strings.ToLower(line), ",") {
			media, params, _ := strings.Cut(item, ";")
			switch strings.TrimSpace(media) {
			case "text/html":
				htmlWeight = weight(params)
			case "application/json", "application/problem+json":
				jsonWeight = max(jsonWeight, weight(params))
			}
		}
	}
	return htmlWeight > 0 && htmlWeight >= jsonWeight
}

func weight(params string) float64 {
	for param := range strings.SplitSeq(params, ";") {
		if value, ok := strings.CutPrefix(strings.TrimSpace(param), "q="); ok {
			q, _ := strconv.ParseFloat(value, 64) // An unreadable weight counts as none.
			return q
		}
	}
	return 1
}

func wording(status int) (title, detail string) {
	switch status {
	case http.StatusBadRequest:
		return "Bad request", "The request could not be understood."
	case http.StatusUnauthorized:
		return "Sign-in required", "This address needs valid credentials."
	case http.StatusForbidden:
		return "Access denied", "You do not have permission to do this."
	case http.StatusNotFound:
		return "Not found", "There is nothing at this address."
	case http.StatusMisdirectedRequest:
		return "Unknown site", "This server does not serve the host that was asked for."
	case http.StatusBadGateway:
		return "Application unavailable", "The application could not be reached. Try again in a moment."
	case http.StatusServiceUnavailable:
		return "Temporarily unavailable", "Access cannot be checked right now. Try again in a moment."
	case http.StatusGatewayTimeout:
		return "Application too slow", "The application did not answer in time. Try again in a moment."
	}
	if status < http.StatusBadRequest {
		return http.StatusText(status), ""
	}
	return http.StatusText(status), "The request could not be completed."
}
