package idp

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

const (
	sessionLifetime = 24 * time.Hour
	sessionCookie   = "demo_idp"
)

// A session is one person's login at the provider.
type session struct {
	user string
	ends time.Time
}

func (p *Provider) beginSession(user string) string {
	id := rand.Text()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sessions.Add(id, session{user, time.Now().Add(sessionLifetime)})
	return id
}

func (p *Provider) sessionUser(id string) (User, bool) {
	p.mu.Lock()
	s, ok := p.sessions.Get(id)
	p.mu.Unlock()
	if !ok || time.Now().After(s.ends) {
		return User{}, false
	}
	return p.user(s.user)
}

// SignOut ends all of a user's logins, as an administrator would, and tells the clients.
func (p *Provider) SignOut(ctx context.Context, user string) error {
	return p.endSessions(ctx, func(_ string, s session) bool { return s.user == user })
}

func (p *Provider) endSessions(ctx context.Context, ends func(id string, s session) bool) error {
	ended := map[string]session{}
	p.mu.Lock()
	for _, id := range p.sessions.Keys() {
		if s, _ := p.sessions.Peek(id); ends(id, s) {
			ended[id] = s
			p.sessions.Remove(id)
		}
	}
	clients := slices.Clone(p.clients)
	p.mu.Unlock()
	var failures []error
	for id, s := range ended {
		for _, client := range clients {
			if client.BackchannelLogoutURL != "" {
				failures = append(failures, p.tellOfLogout(ctx, client, s.user, id))
			}
		}
	}
	return errors.Join(failures...)
}

func (p *Provider) tellOfLogout(ctx context.Context, client Client, user, sessionID string) error {
	token, err := p.keys.sign("logout+jwt", p.commonClaims("Logout", user, sessionID).With(Claims{
		"aud": client.ID, "events": Claims{"http://schemas.openid.net/event/backchannel-logout": Claims{}},
	}))
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	form := url.Values{"logout_token": {token}}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, client.BackchannelLogoutURL, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.Close = true
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answers %s", client.BackchannelLogoutURL, resp.Status)
	}
	return nil
}
