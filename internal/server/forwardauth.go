package server

import (
	"context"
	"net/http"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/extauthz"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// forwardAuth goes before the router, since a question's own Host may be no app's.
func (g *generation) forwardAuth(next http.Handler) (http.Handler, error) {
	if g.cfg.ForwardAuth == nil {
		return next, nil
	}
	f, err := proxy.NewForwardAuth(proxy.ForwardAuthOptions{
		Dialect: g.cfg.ForwardAuth.Dialect, Trust: g.cfg.Trust(), Router: g.router, Logger: g.server.log,
	})
	if err != nil {
		return nil, err
	}
	return f.Wrap(next), nil
}

// grpcListeners returns Envoy's listener, if it is configured.
func (s *Server) grpcListeners() []listener {
	cfg := s.current.Load().cfg
	address := grpcAddress(cfg)
	if address == "" {
		return nil
	}
	options := []grpc.ServerOption{grpc.ConnectionTimeout(cfg.Limits.HeaderTimeout)}
	if cfg.TLS != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(s.tlsConfig())))
	}
	server := extauthz.NewServer(http.HandlerFunc(s.serveCheck), s.log, options...)
	return []listener{{key: "forward-auth.grpc-listen", address: address, serve: server.Serve, stop: func(ctx context.Context) {
		defer context.AfterFunc(ctx, server.Stop)()
		server.GracefulStop()
	}}}
}

// serveCheck makes sure that only the envoy dialect answers a gRPC check: a 200 from anything else would be an allow.
func (s *Server) serveCheck(w http.ResponseWriter, r *http.Request) {
	g := s.current.Load()
	if f := g.cfg.ForwardAuth; f == nil || f.Dialect != proxy.Envoy {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	g.handler.ServeHTTP(w, r)
}

func grpcAddress(cfg *config.Config) string {
	if cfg.ForwardAuth == nil {
		return ""
	}
	return cfg.ForwardAuth.GRPCListen
}
