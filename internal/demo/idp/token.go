package idp

import (
	"crypto/rand"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/oauth2"
)

// The kinds of grant.
const (
	codeGrant = iota + 1
	refreshGrant
	opaqueGrant
)

// A grant is what a random string stands for.
type grant struct {
	kind                          int
	client, session               string
	expires                       time.Time
	redirectURI, challenge, nonce string
	// claims are those of an opaque access token.
	claims Claims
}

func (p *Provider) remember(g grant, lifetime time.Duration) string {
	g.expires = time.Now().Add(lifetime)
	secret := rand.Text()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.grants.Add(secret, g)
	return secret
}

// redeem spends a code or a refresh token: each works once.
func (p *Provider) redeem(secret string, kind int, client Client) (grant, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	g, ok := p.grants.Peek(secret)
	if !ok || g.kind != kind || g.client != client.ID {
		return grant{}, false
	}
	p.grants.Remove(secret)
	return g, time.Now().Before(g.expires)
}

// forClient serves only a client that proves itself.
func (p *Provider) forClient(serve func(http.ResponseWriter, *http.Request, Client)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id, secret := r.PostFormValue("client_id"), r.PostFormValue("client_secret")
		if user, password, ok := r.BasicAuth(); ok {
			// What cannot be decoded comes out empty, and matches no client.
			id, _ = url.QueryUnescape(user)
			secret, _ = url.QueryUnescape(password)
		}
		if client, ok := p.client(id); ok && client.Secret == secret {
			serve(w, r, client)
			return
		}
		writeError(w, http.StatusUnauthorized, "invalid_client", "Invalid client or client credentials")
	}
}

func (p *Provider) serveToken(w http.ResponseWriter, r *http.Request, client Client) {
	var g grant
	var ok bool
	switch form := r.PostForm; form.Get("grant_type") {
	case "authorization_code":
		g, ok = p.redeem(form.Get("code"), codeGrant, client)
		ok = ok && g.redirectURI == form.Get("redirect_uri") && g.challenge == oauth2.S256ChallengeFromVerifier(form.Get("code_verifier"))
	case "refresh_token":
		g, ok = p.redeem(form.Get("refresh_token"), refreshGrant, client)
	case "password":
		name := form.Get("username")
		if _, ok = p.user(name); ok && form.Get("password") == name {
			g.session = p.beginSession(name)
		}
	case "client_credentials":
		if client.Secret != "" {
			account := User{Name: "service-account-" + client.ID, Roles: client.Roles, Claims: Claims{"client_id": client.ID}}
			p.issue(w, account, client, grant{})
			return
		}
	default:
		writeError(w, http.StatusBadRequest, "unsupported_grant_type", "Unsupported grant_type")
		return
	}
	user, signedIn := p.sessionUser(g.session)
	if !ok || !signedIn {
		writeError(w, http.StatusBadRequest, "invalid_grant", "The credentials are wrong, spent or expired")
		return
	}
	p.issue(w, user, client, g)
}

func (p *Provider) issue(w http.ResponseWriter, u User, client Client, g grant) {
	answer := struct {
		Type      string `json:"token_type"`
		ExpiresIn int    `json:"expires_in"`
		Access    string `json:"access_token"`
		Refresh   string `json:"refresh_token,omitempty"`
		ID        string `json:"id_token,omitempty"`
	}{Type: "Bearer", ExpiresIn: int(p.lifetime.Seconds())}
	var err error
	if claims := p.accessClaims(u, client, g.session); client.Opaque {
		answer.Access = p.remember(grant{kind: opaqueGrant, client: client.ID, claims: claims}, p.lifetime)
	} else {
		answer.Access, err = p.Mint(claims)
	}
	if err == nil && g.session != "" {
		answer.Refresh = p.remember(grant{kind: refreshGrant, client: client.ID, session: g.session}, sessionLifetime)
		answer.ID, err = p.Mint(p.idClaims(u, client, g))
	}
	if err != nil {
		writeError(w, http.StatusInternalServerError, "server_error", err.Error())
		return
	}
	writeJSON(w, http.StatusOK, answer)
}

func (p *Provider) serveIntrospection(w http.ResponseWriter, r *http.Request, client Client) {
	if client.Secret == "" {
		writeError(w, http.StatusForbidden, "invalid_request", "A public client may not introspect")
		return
	}
	raw := r.PostForm.Get("token")
	claims, err := p.keys.verify(raw)
	active := err == nil
	p.mu.Lock()
	if g, ok := p.grants.Peek(raw); ok && g.kind == opaqueGrant {
		claims, active = g.claims, time.Now().Before(g.expires)
	}
	p.mu.Unlock()
	if id, ok := claims["sid"].(string); ok && active {
		_, active = p.sessionUser(id)
	}
	if !active {
		claims = nil
	}
	writeJSON(w, http.StatusOK, claims.With(Claims{"active": active, "token_type": claims["typ"], "client_id": claims["azp"]}))
}

func (p *Provider) serveRevocation(_ http.ResponseWriter, r *http.Request, client Client) {
	p.redeem(r.PostForm.Get("token"), refreshGrant, client)
	p.redeem(r.PostForm.Get("token"), opaqueGrant, client)
}
