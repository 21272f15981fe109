package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// releaseVersion is set by the linker in release builds, with
// -X github.com/pep-proxy/pep-proxy/cli.releaseVersion=v1.2.3.
var releaseVersion string

func (o Options) version() string {
	var built string
	if info, ok := debug.ReadBuildInfo(); ok {
		built = info.Main.Version
	}
	return cmp.Or(o.Version, releaseVersion, built, "(devel)")
}

func versionCommand(o Options) *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "pep-proxy %s (%s %s/%s)\n", o.version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
			return err
		},
	}
}
