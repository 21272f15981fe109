package server

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// ServeAdmin serves the admin listener.
func (s *Server) ServeAdmin(w http.ResponseWriter, r *http.Request) {
	s.current.Load().admin.ServeHTTP(w, r)
}

func (s *Server) adminMux() *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { plain(w, http.StatusOK, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if faults := s.faults(); len(faults) > 0 {
			plain(w, http.StatusServiceUnavailable, strings.Join(faults, "\n"))
			return
		}
		plain(w, http.StatusOK, "ready")
	})
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.metrics.registry, promhttp.HandlerOpts{DisableCompression: true}))
	return mux
}

// faults returns why the Server is not ready.
func (s *Server) faults() []string {
	if s.draining.Load() {
		return []string{"shutting down"}
	}
	var faults []string
	for _, a := range s.current.Load().apps {
		for _, c := range a.checks {
			if err := c.ready(); err != nil {
				faults = append(faults, fmt.Sprintf("%s: %v", a.part(c.name), err))
			}
		}
	}
	return faults
}

func plain(w http.ResponseWriter, status int, text string) {
	w.Header().Set("Cache-Control", "no-store")
	http.Error(w, text, status)
}
