// Package server turns a configuration into running listeners.
//
// Each configuration is built whole, as a generation, and then swapped in: a
// request sees one generation from start to end, and a bad configuration leaves
// the old one running. Parts that are slow to make or hold state, such as keys,
// connections and the store, pass from one generation to the next while their
// settings stay the same.
package server

import (
	"cmp"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/pep-proxy/pep-proxy/internal/config"
)

// A Purpose says what a Server is made for.
type Purpose int

// The purposes.
const (
	// Serving forwards allowed requests to upstreams.
	Serving Purpose = iota
	// Embedding hands them to the handler given to Wrap.
	Embedding
	// Explaining only answers questions, and leaves nothing behind.
	Explaining
)

// Options are what a configuration file does not say.
type Options struct {
	Purpose Purpose
	// Load says how to read the file again.
	Load config.Options
	// Logger defaults to slog.Default(). Level, if set, follows the configuration's.
	Logger *slog.Logger
	Level  *slog.LevelVar
	// Version is shown in the metrics.
	Version string
}

// A Server is a configuration at work.
type Server struct {
	o        Options
	log      *slog.Logger
	metrics  *metrics
	current  atomic.Pointer[generation]
	draining atomic.Bool
	active   atomic.Int64

	// mu orders reloads and Close, and guards what follows.
	mu      sync.Mutex
	files   fileSet
	closed  bool
	closing chan struct{}
	retired sync.WaitGroup
}

// New builds a configuration. It opens no listener, and does not wait for the identity provider.
func New(cfg *config.Config, o Options) (*Server, error) {
	s := &Server{o: o, log: cmp.Or(o.Logger, slog.Default()), closing: make(chan struct{})}
	s.metrics = newMetrics(s)
	g, err := s.build(cfg, nil, o.Purpose)
	if err != nil {
		return nil, err
	}
	s.adopt(g)
	return s, nil
}

func (s *Server) adopt(g *generation) {
	s.current.Store(g)
	if s.o.Level != nil {
		s.o.Level.Set(g.cfg.Log.Level)
	}
	for _, warning := range g.cfg.Warnings {
		s.log.Warn("configuration", "warning", warning.String())
	}
}

// Close stops all that the Server has started, listeners apart.
func (s *Server) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return
	}
	s.closed = true
	close(s.closing)
	s.retired.Wait()
	s.current.Load().parts.closeUnless(nil)
}

// ServeHTTP serves the main listener.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.active.Add(1)
	defer s.active.Add(-1)
	s.current.Load().handler.ServeHTTP(w, r)
}
