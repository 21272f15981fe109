package cli

import (
	"cmp"
	"os"

	"github.com/spf13/cobra"
)

// configFlag gives cmd the --config flag, and returns its value's address.
func configFlag(cmd *cobra.Command) *string {
	return cmd.Flags().StringP("config", "c", cmp.Or(os.Getenv("PEP_PROXY_CONFIG"), "pep-proxy.yaml"),
		"the configuration `file`; $PEP_PROXY_CONFIG sets the default")
}
