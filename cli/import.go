package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/adapter"
	"github.com/pep-proxy/pep-proxy/internal/keycloak/authz"
)

func importCommand(o Options) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import [--client ID] FILE",
		Short: "Convert a Keycloak JSON file to YAML",
		Long: `Import prints YAML on standard output: a policy file for an authorization export
or a realm export, and a configuration for keycloak.json or policy-enforcer.json.
FILE may be - for standard input.

Whatever does not carry over is named on standard error, and in a comment.`,
		Example: "  pep-proxy import --client photoz realm-export.json > policy.yaml",
		Args:    exactly("FILE"),
	}
	client := cmd.Flags().String("client", "", "the `id` of the client to take from a realm export that has several")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, text, err := readInput(cmd, args[0])
		if err != nil {
			return err
		}
		out, notes, err := convertKeycloakFile(name, text, *client, o)
		if err != nil {
			return err
		}
		printNotes(cmd, name, notes)
		_, err = cmd.OutOrStdout().Write(out)
		return err
	}
	return cmd
}

func convertKeycloakFile(name string, text []byte, client string, o Options) (out []byte, notes []string, err error) {
	if err := config.CheckJSON(name, text); err != nil {
		return nil, nil, err
	}
	switch {
	case adapter.Is(text):
		if out, notes, err = adapter.Convert(text); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", name, err)
		}
		return out, notes, nil
	case authz.Is(text):
		out, notes, err := config.ImportPolicy(name, text, client, o.config())
		return out, noteTexts(notes), err
	}
	return nil, nil, errors.New(name + " is none of the files that can be imported: " +
		"an authorization export, a realm export, keycloak.json or policy-enforcer.json")
}

func noteTexts(notes []authz.Note) []string {
	texts := make([]string, len(notes))
	for i, n := range notes {
		if n.Lost {
			n.Message = "not carried over: " + n.Message
		}
		texts[i] = n.String()
	}
	return texts
}

func printNotes(cmd *cobra.Command, file string, notes []string) {
	for _, note := range notes {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s: warning: %s\n", file, printable(note))
	}
}
