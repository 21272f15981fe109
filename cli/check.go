package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/internal/config"
)

func checkCommand(o Options) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Check a configuration, offline",
		Long: `Check reads a configuration and every file that it names, without using the
network. It reports all errors at once, and warns of dead or risky rules.

It exits with 0 if the configuration can be served, and with 1 if not.`,
		Args: cobra.NoArgs,
	}
	file := configFlag(cmd)
	strict := cmd.Flags().Bool("strict", false, "exit with 1 on warnings too")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := config.Load(*file, o.config())
		if err != nil {
			return err
		}
		printWarnings(cmd.ErrOrStderr(), c.Warnings)
		if *strict && len(c.Warnings) > 0 {
			return errors.New("there are warnings, and --strict is set")
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is valid: %s\n", *file, summary(c))
		return err
	}
	return cmd
}

func printWarnings(w io.Writer, warnings config.Problems) {
	for _, p := range warnings {
		fmt.Fprintf(w, "%s: warning: %s\n", p.Place(), p.Message)
	}
}

func summary(c *config.Config) string {
	var paths, resources, permissions int
	counted := map[*config.Policy]bool{}
	for _, a := range c.Apps {
		paths += len(a.Routes)
		if a.Policy != nil && !counted[a.Policy] {
			counted[a.Policy] = true
			resources += len(a.Policy.Engine.Model().Resources)
			permissions += len(a.Policy.Engine.Model().Permissions)
		}
	}
	s := count(len(c.Apps), "app") + ", " + count(paths, "path")
	if resources+permissions > 0 {
		s += ", " + count(resources, "resource") + ", " + count(permissions, "permission")
	}
	if len(c.Warnings) > 0 {
		s += "; see the warnings"
	}
	return s
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
