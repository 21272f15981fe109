package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
)

func testCommand(o Options) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test CASES...",
		Short: "Check a configuration against tables of expected verdicts",
		Long: `Test judges each case as explain would, and explains those that turn out otherwise
than expected. A table looks like this:

  identities:
    alice: {sub: a1, realm_access: {roles: [user]}}
  cases:
    - {request: GET /album/1, as: alice, expect: allow}
    - {request: DELETE /album/1, as: [alice, anonymous], expect: deny}

It exits with 0 if all pass, 1 if some fail, and 2 if they could not be run.`,
		Args: cobra.MinimumNArgs(1),
	}
	file := configFlag(cmd)
	verbose := cmd.Flags().BoolP("verbose", "v", false, "list the cases that pass too")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, configErr := config.Load(*file, o.config())
		cases, casesErr := config.LoadCases(args, o.config())
		if err := errors.Join(configErr, casesErr); err != nil {
			return answer(false, err)
		}
		return answer(runCases(cmd, c, cases, *verbose))
	}
	return cmd
}

func runCases(cmd *cobra.Command, c *config.Config, cases []config.Case, verbose bool) (passed bool, err error) {
	b := newBench(c, cmd.ErrOrStderr())
	defer b.close()
	var report strings.Builder
	var faulty config.Problems
	failed := 0
	for _, tc := range cases {
		t := trial{
			method: tc.Method, target: tc.Target, app: tc.App, token: tc.Token, claims: tc.Claims,
			header: tc.Headers, body: tc.Body, address: tc.Address, time: tc.Time,
		}
		found, err := b.run(cmd.Context(), t)
		if err != nil {
			tc.At.Message += ": " + err.Error()
			faulty = append(faulty, tc.At)
		} else if wrong := mismatch(tc, found); wrong != "" {
			failed++
			fmt.Fprintf(&report, "FAIL %s\n", printable(tc.At.String()+": "+wrong))
			for line := range strings.Lines(explanationOf(t, found).text(len(c.Apps) > 1)) {
				report.WriteString(strings.TrimRight("    "+line, " \n") + "\n")
			}
			report.WriteByte('\n')
		} else if verbose {
			fmt.Fprintf(&report, "ok   %s\n", printable(tc.At.String()))
		}
	}
	if faulty != nil {
		return false, faulty
	}
	fmt.Fprintf(&report, "%d passed, %d failed\n", len(cases)-failed, failed)
	return failed == 0, writeColoured(cmd.OutOrStdout(), report.String())
}

// mismatch says how a finding differs from what the case expects, or returns "".
func mismatch(tc config.Case, f finding) string {
	v := f.verdict
	met := tc.Expect == v.Outcome.String() || tc.Expect == strconv.Itoa(v.Status)
	if tc.Expect == enforcer.Denied.String() {
		// A refused token, or a mistyped host, must not pass for a policy's denial.
		anonymous := tc.Token == "" && tc.Claims == nil
		met = met && f.app != nil || anonymous && v.Outcome == enforcer.Unauthenticated
	}
	var resource string
	if v.Resource != nil {
		resource = v.Resource.Name
	}
	switch {
	case !met:
		return fmt.Sprintf("expected %s, got %s (%d)", tc.Expect, v.Outcome, v.Status)
	case tc.Resource != "" && tc.Resource != resource:
		return fmt.Sprintf("expected the resource %q, got %q", tc.Resource, resource)
	case tc.Permission != "" && tc.Permission != v.Permission:
		return fmt.Sprintf("expected the permission %q to decide, got %q", tc.Permission, v.Permission)
	}
	return ""
}
