package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"
)

// drainPoll is how often shutdown looks whether the last stream has ended.
const drainPoll = 20 * time.Millisecond

// A listener is a server and its address.
type listener struct {
	// key is the configuration's key for the address.
	key     string
	address string
	serve   func(net.Listener) error
	// stop waits for the requests under way until ctx ends, and then cuts them off.
	stop func(ctx context.Context)
}

// Run serves until ctx ends, and then shuts down gracefully. Once the listeners
// are open it calls started, if that is not nil.
func (s *Server) Run(ctx context.Context, started func() error) error {
	listeners := s.listeners()
	sockets, err := openSockets(ctx, listeners)
	if err != nil {
		return err
	}
	failed := make(chan error, len(listeners))
	for i, l := range listeners {
		s.log.Info("listening", "key", l.key, "address", sockets[i].Addr().String())
		go func() { failed <- fmt.Errorf("%s: %w", l.key, l.serve(sockets[i])) }()
	}
	if started != nil {
		err = started()
	}
	if err == nil {
		select {
		case <-ctx.Done():
		case err = <-failed:
		}
	}
	s.shutDown(context.WithoutCancel(ctx), listeners)
	return err
}

func openSockets(ctx context.Context, listeners []listener) ([]net.Listener, error) {
	var sockets []net.Listener
	for _, l := range listeners {
		socket, err := new(net.ListenConfig).Listen(ctx, "tcp", l.address)
		if err != nil {
			for _, open := range sockets {
				err = errors.Join(err, open.Close())
			}
			return nil, fmt.Errorf("%s: %w", l.key, err)
		}
		sockets = append(sockets, socket)
	}
	return sockets, nil
}

// listeners returns the admin listener last, so that probes are answered to the end.
func (s *Server) listeners() []listener {
	cfg := s.current.Load().cfg
	stall := cfg.Limits.StallTimeout
	main := s.httpServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.draining.Load() && r.Header.Get("Upgrade") == "" {
			// The client then moves on by itself, which is safer than closing under its feet.
			w.Header().Set("Connection", "close")
		}
		serveSteadily(s, w, r, stall)
	}))
	main.Protocols = new(http.Protocols)
	main.Protocols.SetHTTP1(true)
	main.Protocols.SetHTTP2(true)
	main.Protocols.SetUnencryptedHTTP2(true)
	serve := func(l net.Listener) error { return main.Serve(steadyListener{l, stall}) }
	if cfg.TLS != nil {
		main.TLSConfig = s.tlsConfig()
		serve = func(l net.Listener) error { return main.ServeTLS(steadyListener{l, stall}, "", "") }
	}
	all := slices.Concat([]listener{{"listen", cfg.Listen, serve, func(ctx context.Context) {
		stopHTTP(ctx, main)
		s.awaitStreams(ctx)
	}}}, s.grpcListeners())
	if cfg.Admin.Listen == "" {
		return all
	}
	admin := s.httpServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		serveSteadily(http.HandlerFunc(s.ServeAdmin), w, r, stall)
	}))
	return append(all, listener{
		key: "admin.listen", address: cfg.Admin.Listen,
		serve: func(l net.Listener) error { return admin.Serve(steadyListener{l, stall}) },
		stop: func(ctx context.Context) {
			ctx, cancel := context.WithTimeout(ctx, time.Second)
			defer cancel()
			stopHTTP(ctx, admin)
		},
	})
}

func (s *Server) httpServer(h http.Handler) *http.Server {
	limits := s.current.Load().cfg.Limits
	// No time limit on whole requests or answers: streams may last for ever.
	return &http.Server{
		Handler:           h,
		MaxHeaderBytes:    int(limits.HeaderSize),
		ReadHeaderTimeout: limits.HeaderTimeout,
		IdleTimeout:       limits.IdleTimeout,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
}

// tlsConfig serves the certificate of the generation in force.
func (s *Server) tlsConfig() *tls.Config {
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.current.Load().certificate, nil },
	}
}

func (s *Server) shutDown(ctx context.Context, listeners []listener) {
	pace := s.current.Load().cfg.Shutdown
	s.draining.Store(true)
	s.log.Info("shutting down", "delay", pace.Delay.String(), "timeout", pace.Timeout.String())
	time.Sleep(pace.Delay)
	ctx, cancel := context.WithTimeout(ctx, pace.Timeout)
	defer cancel()
	for _, l := range listeners {
		l.stop(ctx)
	}
}

func stopHTTP(ctx context.Context, server *http.Server) {
	if server.Shutdown(ctx) != nil {
		_ = server.Close() // its listeners are closed already
	}
}

// awaitStreams waits for WebSockets, which an http.Server forgets.
func (s *Server) awaitStreams(ctx context.Context) {
	for s.active.Load() > 0 && ctx.Err() == nil {
		time.Sleep(drainPoll)
	}
	if ctx.Err() != nil {
		s.log.Warn("shutdown.timeout has passed; any requests and streams still open are cut off")
	}
}
