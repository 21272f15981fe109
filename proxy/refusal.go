package proxy

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/page"
)

// A refusal is all that a caller is told of a request that goes no further.
type refusal struct {
	Message    page.Message
	Location   string
	Challenges []string
	// stranger says that signing in, or a token, could help.
	stranger bool
}

func (x *exchange) refusal() refusal {
	v := &x.Verdict
	f := refusal{Message: page.Message{Status: v.Status, RequestID: x.ID}, Location: v.Redirect, Challenges: v.Challenges}
	f.stranger = v.Outcome == enforcer.Unauthenticated
	if v.Outcome != enforcer.Denied || v.Caller.Identity == nil || v.Redirect != "" {
		return f
	}
	f.Message.User = cmp.Or(v.Caller.Identity.Username, v.Caller.Identity.Email, v.Caller.Identity.Subject)
	if switchUser := x.gate.o.SwitchUserURL; switchUser != nil && v.Caller.Cookie {
		target := v.Path
		if x.url.RawQuery != "" {
			target += "?" + x.url.RawQuery
		}
		f.Message.Link = page.Link{Text: "Sign in as someone else", URL: switchUser(x.Request, target)}
	}
	return f
}

func (f refusal) write(w http.ResponseWriter, r *http.Request, pages page.Templates) {
	h := w.Header()
	if f.Location != "" {
		h.Set("Location", f.Location)
		h.Set("Cache-Control", "no-store")
		h.Set(page.RequestIDHeader, f.Message.RequestID)
		w.WriteHeader(f.Message.Status)
		return
	}
	if len(f.Challenges) > 0 {
		h["Www-Authenticate"] = slices.Clone(f.Challenges)
	}
	pages.Write(w, r, f.Message)
}
