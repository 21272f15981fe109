package server

import (
	"errors"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/config"
)

// retireAfter is how long the parts that a reload replaces stay open, for the requests under way.
const retireAfter = 15 * time.Second

// Reload reads the configuration again, and swaps it in. If it fails, the old one stays.
func (s *Server) Reload() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errors.New("the server is closed")
	}
	old := s.current.Load()
	g, err := s.rebuild(old)
	if err != nil {
		s.log.Error("reload failed; the old configuration stays", "error", err.Error())
		s.metrics.reloads.WithLabelValues("failure").Inc()
		return err
	}
	s.adopt(g)
	s.retire(old.parts, g.parts)
	if keys := needRestart(old.cfg, g.cfg); len(keys) > 0 {
		s.log.Warn("some changes take effect only after a restart", "keys", keys)
	}
	s.log.Info("configuration reloaded", "file", g.cfg.File)
	s.metrics.reloads.WithLabelValues("success").Inc()
	return nil
}

func (s *Server) rebuild(old *generation) (*generation, error) {
	cfg, files, err := load(old.cfg.File, s.o.Load)
	s.files = files
	if err != nil {
		return nil, err
	}
	if (old.cfg.TLS == nil) != (cfg.TLS == nil) && s.o.Purpose == Serving {
		return nil, errors.New("switching tls on or off takes a restart")
	}
	return s.build(cfg, old.parts, s.o.Purpose)
}

// retire closes the parts of old that next does not use. It holds on to nothing else.
func (s *Server) retire(old, next *parts) {
	dropped := &parts{}
	for _, p := range old.all {
		if p.close != nil && next.named(p.name) != p {
			dropped.all = append(dropped.all, p)
		}
	}
	if len(dropped.all) == 0 {
		return
	}
	s.retired.Go(func() {
		select {
		case <-time.After(retireAfter):
		case <-s.closing:
		}
		dropped.closeUnless(nil)
	})
}

// needRestart returns the changed keys that are read only when the process starts.
func needRestart(old, next *config.Config) []string {
	var keys []string
	for _, c := range []struct {
		key     string
		changed bool
	}{
		{"listen", old.Listen != next.Listen},
		{"admin.listen", old.Admin.Listen != next.Admin.Listen},
		{"forward-auth.grpc-listen", grpcAddress(old) != grpcAddress(next)},
		{"limits", old.Limits != next.Limits},
		{"log.format", old.Log.Format != next.Log.Format},
	} {
		if c.changed {
			keys = append(keys, c.key)
		}
	}
	return keys
}
