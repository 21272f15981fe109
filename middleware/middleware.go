// Package middleware gives a Go program pep-proxy's enforcement, from the same
// configuration file, with no proxy in between:
//
//	pep, err := middleware.New("pep-proxy.yaml", middleware.Options{})
//	if err != nil {
//		log.Fatal(err)
//	}
//	defer pep.Close()
//	server := &http.Server{Addr: "127.0.0.1:8080", Handler: pep.Wrap(mux)}
//
// The handler sees only allowed requests, with the path that was judged and the
// identity headers; [Verdict] tells it more. Everything under /.pep/ is answered
// by the middleware. The keys about listeners and upstreams have no effect.
//
// The exported names of this package keep working in every later release.
package middleware

import (
	"context"
	"log/slog"
	"net/http"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/server"
	"github.com/pep-proxy/pep-proxy/pdp"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// Options are what the configuration file does not say. The zero value is fine.
type Options struct {
	// Logger gets the decision log and all other messages. The default is slog.Default().
	Logger *slog.Logger
	// PolicyTypes can be named as a policy's type, beside the built-in ones.
	PolicyTypes []pdp.PolicyType
}

// A Middleware enforces one configuration file. It is safe for concurrent use.
type Middleware struct{ server *server.Server }

// New reads and checks a configuration file. It does not wait for the identity
// provider: until that answers, protected paths get 503.
func New(file string, o Options) (*Middleware, error) {
	s, err := server.Open(file, config.Options{PolicyTypes: o.PolicyTypes, Embedded: true}, func(*config.Config) server.Options {
		return server.Options{Purpose: server.Embedding, Logger: o.Logger}
	})
	if err != nil {
		return nil, err
	}
	return &Middleware{s}, nil
}

// Wrap returns a handler that passes allowed requests to next, and answers the
// rest. It belongs outside any handler that routes or rewrites paths.
func (m *Middleware) Wrap(next http.Handler) http.Handler { return m.server.Wrap(next) }

// Admin returns the handler of /healthz, /readyz, /metrics and the console, for a private listener.
func (m *Middleware) Admin() http.Handler { return http.HandlerFunc(m.server.ServeAdmin) }

// Reload reads the file again. If it fails, the old configuration stays.
func (m *Middleware) Reload() error { return m.server.Reload() }

// Watch reloads whenever a file of the configuration changes. It returns when ctx ends.
func (m *Middleware) Watch(ctx context.Context) { m.server.Watch(ctx) }

// Close stops the background work. Call it once no more requests arrive.
func (m *Middleware) Close() { m.server.Close() }

// Verdict returns the verdict that let a request through, from the request's
// context: who calls, and which resource and scopes were granted. On a public
// path Caller.Identity may be nil.
func Verdict(ctx context.Context) (enforcer.Verdict, bool) {
	e, ok := proxy.EventFrom(ctx)
	return e.Verdict, ok
}
