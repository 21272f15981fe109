package console

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"net/http"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"
)

const (
	sessionLife = 8 * time.Hour
	maxSessions = 256
)

type digest = [sha256.Size]byte

func digestOf(s string) digest { return sha256.Sum256([]byte(s)) }

// A session is one sign-in.
type session struct {
	// name and subject are what the log says of who did something.
	name, subject string
	expires       time.Time
	// valid asks whether what opened the session still would, under the running configuration.
	valid func(context.Context, *running) error
}

// sessions are held by the digest of their key, in this process alone.
type sessions struct {
	byKey *lru.Cache[digest, *session]
	// attempts slows down the guessing of tokens.
	attempts *rate.Limiter
}

func newSessions() *sessions {
	byKey, _ := lru.New[digest, *session](maxSessions) // fails only for a size below 1
	return &sessions{byKey: byKey, attempts: rate.NewLimiter(2, 20)}
}

func (ss *sessions) start(s *session) (key string) {
	key, s.expires = rand.Text(), time.Now().Add(sessionLife)
	ss.byKey.Add(digestOf(key), s)
	return key
}

func (ss *sessions) check(ctx context.Context, c *call) (*session, error) {
	key := keyOf(c.http)
	s, ok := ss.byKey.Get(key)
	if !ok || time.Now().After(s.expires) {
		ss.byKey.Remove(key)
		return nil, refuse(http.StatusUnauthorized, "your session has ended: sign in again")
	}
	err := s.valid(ctx, c.running)
	if isSignedOut(err) {
		ss.byKey.Remove(key)
	}
	return s, err
}

func keyOf(r *http.Request) digest {
	return digestOf(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
}

func signOut(_ context.Context, c *call, _ nothing) (nothing, error) {
	c.sessions.byKey.Remove(keyOf(c.http))
	return nothing{}, nil
}

// audit logs something that an administrator did.
func (c *Console) audit(call *call, what string, details ...any) {
	who := []any{"user", call.user.name, "address", call.http.RemoteAddr}
	if call.user.subject != "" {
		who = append(who, "subject", call.user.subject)
	}
	c.log.Info("console: "+what, append(who, details...)...)
}

type sessionView struct {
	Name     string    `json:"name"`
	ReadOnly bool      `json:"readOnly"`
	History  int       `json:"history"`
	Apps     []appView `json:"apps"`
}

type appView struct {
	Name      string `json:"name"`
	Decisions string `json:"decisions"`
	Sharing   bool   `json:"sharing"`
}

func describeSession(_ context.Context, c *call, _ nothing) (sessionView, error) {
	view := sessionView{Name: c.user.name, ReadOnly: c.settings.ReadOnly, History: c.settings.History}
	for _, a := range c.Apps {
		view.Apps = append(view.Apps, appView{a.Config.Name, a.Config.Decisions, a.Sharing != nil})
	}
	return view, nil
}
