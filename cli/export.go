package cli

import (
	"bytes"
	"cmp"

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
)

func exportCommand(o Options) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export [--client ID] [FILE]",
		Short: "Convert a policy to Keycloak JSON",
		Long: `Export prints a policy on standard output as authorization settings that Keycloak
imports. FILE is a policy file or a configuration, and defaults to --config.

Whatever Keycloak cannot express is named on standard error.`,
		Example: "  pep-proxy export policy.yaml > photoz-authz.json",
		Args:    cobra.MaximumNArgs(1),
	}
	configFile := configFlag(cmd)
	policyFile := cmd.Flags().String("policy", "", "the policy `file`, as for eval")
	client := cmd.Flags().String("client", "", "the client `id`, or the app's name, where the file has several policies")
	cmd.MarkFlagsMutuallyExclusive("config", "policy")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file := cmp.Or(append(args, *policyFile, *configFile)...)
		policy, warnings, err := config.LoadPolicy(file, *client, o.config())
		if err != nil {
			return err
		}
		out, notes, err := authz.Write(*policy.Engine.Model())
		if err != nil {
			return err
		}
		printWarnings(cmd.ErrOrStderr(), warnings)
		printNotes(cmd, file, noteTexts(notes))
		_, err = cmd.OutOrStdout().Write(append(bytes.TrimSpace(out), '\n'))
		return err
	}
	return cmd
}
