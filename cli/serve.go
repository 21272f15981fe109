package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/server"
)

func serveCommand(o Options) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the proxy",
		Long:  "Run the proxy. SIGHUP or a changed file reloads the configuration; SIGTERM or SIGINT shuts down gracefully.",
		Args:  cobra.NoArgs,
	}
	file := configFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return serve(cmd, o, *file, o.config(), nil) }
	return cmd
}

// serve runs a configuration file until a signal ends it.
func serve(cmd *cobra.Command, o Options, file string, loading config.Options, started func() error) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, os.Interrupt)
	defer stop()
	// A second signal then ends the process at once.
	context.AfterFunc(ctx, stop)

	s, err := server.Open(file, loading, func(cfg *config.Config) server.Options {
		logger, level := server.NewLogger(cmd.ErrOrStderr(), cfg.Log)
		return server.Options{Logger: logger, Level: level, Version: o.version()}
	})
	if err != nil {
		return err
	}
	defer s.Close()
	go s.Watch(ctx)
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-hangups:
				_ = s.Reload() // it logs its failure
			}
		}
	}()
	return s.Run(ctx, started)
}
