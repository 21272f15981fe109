package cli

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/internal/textfile"
)

// configFlag gives cmd the --config flag, and returns its value's address.
func configFlag(cmd *cobra.Command) *string {
	return cmd.Flags().StringP("config", "c", cmp.Or(os.Getenv("PEP_PROXY_CONFIG"), "pep-proxy.yaml"),
		"the configuration `file`; $PEP_PROXY_CONFIG sets the default")
}

// exactly wants one argument for each name.
func exactly(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != len(names) {
			return fmt.Errorf("%s takes %s, and got %s", cmd.Name(), strings.Join(names, " and "), count(len(args), "argument"))
		}
		return nil
	}
}

// readInput reads the file that an argument names, or for "-" standard input.
func readInput(cmd *cobra.Command, arg string) (name string, text []byte, err error) {
	if arg == "-" {
		name = "standard input"
		text, err = textfile.ReadAll(name, cmd.InOrStdin())
		return name, text, err
	}
	text, err = textfile.Read(arg)
	return arg, text, err
}
