package cli

import (
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/internal/demo"
)

func demoCommand(o Options) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run an identity provider, the Photoz app, the proxy and its console on loopback",
		Args:  cobra.NoArgs,
	}
	port := cmd.Flags().Uint16("port", 8080, "the proxy's port; a free one if it is 0 or taken")
	adminPort := cmd.Flags().Uint16("admin-port", 9090, "the console's port; a free one if it is 0 or taken")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		d, err := demo.Start(cmd.Context(), int(*port), int(*adminPort), slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
		if err != nil {
			return err
		}
		defer d.Close()
		loading := o.config()
		loading.LookupEnv = d.LookupEnv
		return serve(cmd, o, d.ConfigFile(), loading, func() error {
			if err := d.Seed(cmd.Context()); err != nil {
				return err
			}
			_, err := fmt.Fprint(cmd.OutOrStdout(), d.Guide())
			return err
		})
	}
	return cmd
}
