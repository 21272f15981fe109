package server

import (
	"net/http"

	"github.com/pep-proxy/pep-proxy/internal/config"
)

func (g *generation) forwardAuth(next http.Handler) (http.Handler, error) { return next, nil }

// grpcListeners returns Envoy's listener, if it is configured.
func (s *Server) grpcListeners() []listener { return nil }

func grpcAddress(*config.Config) string { return "" }
