// Package console is the admin console: a page that shows an app's policy,
// tries requests against it, explains recent decisions and edits the policy file.
//
// The page is static (web/), and talks to a JSON API that is private to it.
package console

import (
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/token"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// Path is where the console is served.
const Path = "/console/"

// A Server is one configuration at work.
type Server struct {
	// Config has Admin.Console set.
	Config *config.Config
	Apps   []*App
	// AppAt returns the app that claims a host, or nil.
	AppAt func(host string) *App
	// Preview builds one app of a draft beside it, only to ask it questions. Call done afterwards.
	Preview func(*config.Config, *config.App) (e *enforcer.Enforcer, done func(), err error)
	// Reload puts the files on disk into force.
	Reload func() error
}

// An App is a running app, as the console sees it.
type App struct {
	Config   *config.App
	Enforcer *enforcer.Enforcer
	// Policy returns the policy in force.
	Policy func() Policy
	// States tells how the app's provider, mirror and caches are doing.
	States func() []State
	// Verifier is nil for an app without a provider, and Sharing without the built-in UMA server.
	Verifier *token.Verifier
	Sharing  Sharing
}

// A Policy is what an app decides by.
type Policy struct {
	// Engine is nil while only Keycloak knows the policy.
	Engine *pdp.Engine
	// Referred says, for each resource that a mirror leaves to Keycloak, why.
	Referred map[*pdp.Resource]string
}

// A State is how one part of an app is doing.
type State struct {
	Name   string `json:"name"`
	Tone   Tone   `json:"tone"`
	Value  string `json:"value"`
	Detail string `json:"detail,omitempty"`
}

// A Tone is the colour in which something is shown.
type Tone string

// The tones.
const (
	Good Tone = "good"
	Warn Tone = "warn"
	Bad  Tone = "bad"
)

// A Console outlives reloads, and so do its sessions and its recent decisions.
type Console struct {
	log      *slog.Logger
	history  history
	sessions *sessions
	// saving makes one save wait for another, and then notice it.
	saving sync.Mutex
}

// New returns a console that logs who did what.
func New(log *slog.Logger) *Console { return &Console{log: log, sessions: newSessions()} }

// running is the configuration that a handler serves.
type running struct {
	Server
	settings *config.Console
	sessions *sessions
	since    time.Time
}

// app returns the app of that name, or the first for no name.
func (r *running) app(name string) *App {
	i := slices.IndexFunc(r.Apps, func(a *App) bool { return name == "" || a.Config.Name == name })
	if i < 0 {
		return nil
	}
	return r.Apps[i]
}

// Handler serves everything under Path, for as long as a configuration is in force.
func (c *Console) Handler(s Server) http.Handler {
	r := &running{Server: s, settings: s.Config.Admin.Console, sessions: c.sessions, since: time.Now()}
	c.history.resize(r.settings.History)

	mux := http.NewServeMux()
	mux.Handle("GET "+Path, pageFiles())
	handle := func(method, name string, h http.Handler) { mux.Handle(method+" "+Path+"api/"+name, h) }

	handle("GET", "sign-in", public(r, signInWays))
	handle("POST", "sign-in", public(r, c.signIn))
	handle("POST", "sign-in/start", public(r, startSignIn))
	handle("POST", "sign-out", private(r, signOut))
	handle("GET", "session", private(r, describeSession))

	handle("GET", "overview", private(r, overview))
	handle("GET", "status", private(r, c.status))
	handle("POST", "evaluate", private(r, evaluate))
	handle("GET", "decisions", private(r, c.decisions))
	handle("GET", "decision", private(r, c.decision))

	handle("GET", "draft", private(r, startDraft))
	handle("POST", "draft/check", private(r, checkDraft))
	handle("POST", "draft/item", private(r, draftItem))
	handle("POST", "draft/change", private(r, changeDraft))
	handle("POST", "draft/review", private(r, c.reviewDraft))
	handle("POST", "draft/save", private(r, c.saveDraft))

	handle("GET", "sharing", private(r, registered))
	handle("GET", "grants", private(r, grants))
	handle("POST", "revoke", private(r, c.revoke))
	return guard(r.settings.URL, mux)
}
