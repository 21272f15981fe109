// Package cli holds the commands of pep-proxy. A program that calls [Main] is
// pep-proxy, with the policy types of its own that [Options] names.
//
// The commands, their flags and their exit codes are described in
// docs/commands.md, and are kept compatible.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	_ "time/tzdata" // Time policies name zones, and the image has no zone files.

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/pdp"
)

// Options extends the program. The zero value gives the stock pep-proxy.
type Options struct {
	// PolicyTypes can be named as a policy's type, beside the built-in ones.
	PolicyTypes []pdp.PolicyType
	// Version is what `version` prints; the default comes from the Go build.
	Version string
}

func (o Options) config() config.Options { return config.Options{PolicyTypes: o.PolicyTypes} }

// Main runs the command that os.Args names, and exits.
func Main(o Options) {
	os.Exit(run(context.Background(), rootCommand(o)))
}

func rootCommand(o Options) *cobra.Command {
	root := &cobra.Command{
		Use:           "pep-proxy",
		Short:         "Keycloak's authorization model in front of any web app",
		Version:       o.version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("pep-proxy {{.Version}}\n")
	root.AddCommand(
		// Running.
		serveCommand(o),
		demoCommand(o),

		// Working on a configuration.
		checkCommand(o),
		explainCommand(o),
		testCommand(o),
		importCommand(o),
		exportCommand(o),

		// Batch decisions.
		evalCommand(o),

		// The program itself.
		healthCommand(o),
		versionCommand(o),
	)
	return root
}

// Exit codes other than success.
const (
	exitNo      = 1 // the command failed, or its answer is no
	exitTrouble = 2 // bad usage, or a yes-or-no command found no answer
)

// An exitError ends the program with a chosen code, and silently if err is nil.
// Any other error that a command returns is printed, and exits with exitNo.
type exitError struct {
	code int
	err  error
}

func (e exitError) Error() string {
	if e.err == nil {
		return fmt.Sprintf("exit status %d", e.code)
	}
	return e.err.Error()
}

func (e exitError) Unwrap() error { return e.err }

// run executes root, reports its error, and returns the exit code.
func run(ctx context.Context, root *cobra.Command) int {
	// Cobra's own errors have no type, but they all come before RunE.
	started := false
	for _, c := range root.Commands() {
		if runE := c.RunE; runE != nil {
			c.RunE = func(c *cobra.Command, args []string) error {
				started = true
				return runE(c, args)
			}
		}
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if !started {
		fmt.Fprintf(root.ErrOrStderr(), "pep-proxy: %v\nRun '%s --help' for usage.\n", err, cmd.CommandPath())
		return exitTrouble
	}
	exit, ok := errors.AsType[exitError](err)
	if !ok {
		exit = exitError{exitNo, err}
	}
	if _, placed := errors.AsType[config.Problems](exit.err); placed {
		// Each line begins with file:line, where editors and CI look for it.
		fmt.Fprintln(root.ErrOrStderr(), exit.err)
	} else if exit.err != nil {
		fmt.Fprintf(root.ErrOrStderr(), "pep-proxy: %v\n", exit.err)
	}
	return exit.code
}
