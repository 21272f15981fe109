package idp

import (
	"cmp"
	_ "embed"
	"html/template"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"
)

//go:embed signin.html
var signInHTML string

var signInPage = template.Must(template.New("signin").Funcs(template.FuncMap{
	"initial": func(u User) string {
		for _, first := range cmp.Or(u.FullName, u.Name) {
			return strings.ToUpper(string(first))
		}
		return ""
	},
}).Parse(signInHTML))

// serveAuthorization shows the users to pick from. The pick comes back as a
// POST to the same address, with the form field "user".
func (p *Provider) serveAuthorization(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	client, ok := p.client(query.Get("client_id"))
	if !ok || !client.allows(query.Get("redirect_uri")) {
		http.Error(w, "Unknown client_id or redirect_uri.", http.StatusBadRequest)
		return
	}
	answer := url.Values{"iss": {p.issuer}, "state": query["state"]}
	if query.Get("response_type") != "code" || query.Get("code_challenge_method") != "S256" {
		answer.Set("error", "invalid_request")
		redirect(w, r, query.Get("redirect_uri"), answer)
		return
	}
	var sessionID string
	if picked, ok := p.user(r.PostFormValue("user")); ok {
		sessionID = p.beginSession(picked.Name)
		http.SetCookie(w, &http.Cookie{Name: sessionCookie, Value: sessionID, Path: p.root() + "/", HttpOnly: true, SameSite: http.SameSiteLaxMode}) //nolint:gosec // plain http on loopback
	} else if cookie, err := r.Cookie(sessionCookie); err == nil && query.Get("prompt") != "login" {
		sessionID = cookie.Value
	}
	if _, ok := p.sessionUser(sessionID); !ok {
		p.showUsers(w, client)
		return
	}
	answer.Set("code", p.remember(grant{
		kind: codeGrant, client: client.ID, session: sessionID,
		redirectURI: query.Get("redirect_uri"), challenge: query.Get("code_challenge"), nonce: query.Get("nonce"),
	}, time.Minute))
	redirect(w, r, query.Get("redirect_uri"), answer)
}

func (p *Provider) showUsers(w http.ResponseWriter, client Client) {
	p.mu.Lock()
	data := struct {
		Client string
		Users  []User
	}{client.ID, slices.Clone(p.users)}
	p.mu.Unlock()
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'")
	_ = signInPage.Execute(w, data) // A caller who has gone needs no answer.
}

func (p *Provider) serveLogout(w http.ResponseWriter, r *http.Request) {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		// The person is signed out here, whether or not the clients listen.
		_ = p.endSessions(r.Context(), func(id string, _ session) bool { return id == cookie.Value })
		http.SetCookie(w, &http.Cookie{Name: sessionCookie, Path: p.root() + "/", MaxAge: -1}) //nolint:gosec // it removes the cookie
	}
	query := r.URL.Query()
	if client, ok := p.client(query.Get("client_id")); ok && client.allows(query.Get("post_logout_redirect_uri")) {
		redirect(w, r, query.Get("post_logout_redirect_uri"), url.Values{"state": query["state"]})
		return
	}
	_, _ = w.Write([]byte("You are signed out.\n"))
}

func redirect(w http.ResponseWriter, r *http.Request, address string, query url.Values) {
	separator := "?"
	if strings.Contains(address, "?") {
		separator = "&"
	}
	http.Redirect(w, r, address+separator+query.Encode(), http.StatusSeeOther) //nolint:gosec // the client allows the address
}

func (c Client) allows(address string) bool {
	if len(c.RedirectURIs) == 0 {
		u, err := url.Parse(address)
		if err != nil {
			return false
		}
		ip, _ := netip.ParseAddr(u.Hostname()) // A name leaves ip zero.
		return ip.IsLoopback() || strings.HasSuffix("."+u.Hostname(), ".localhost")
	}
	return slices.ContainsFunc(c.RedirectURIs, func(listed string) bool {
		prefix, isWild := strings.CutSuffix(listed, "*")
		return address == listed || isWild && strings.HasPrefix(address, prefix)
	})
}
