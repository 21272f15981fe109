package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/net/http/httpguts"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/config"
)

type explainFlags struct {
	config  *string
	trial   trial
	claims  string
	headers []string
	json    bool
}

func explainCommand(o Options) *cobra.Command {
	var f explainFlags
	cmd := &cobra.Command{
		Use:   "explain [--token T | --claims FILE] METHOD URL",
		Short: "Show how a request would be decided, and why",
		Long: `Explain judges a request as serve would, without sending it, and shows the route,
the resource, each policy's vote and the verdict. URL may be a path alone.

It exits with 0 if the request is allowed, 1 if it is not, and 2 if it could not be judged.`,
		Example: `  pep-proxy explain --token "$TOKEN" DELETE https://photos.example.com/album/1
  pep-proxy explain --claims alice.json --time "2030-01-31 23:00" GET /reports/2029`,
		Args: exactly("METHOD", "URL"),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.trial.method, f.trial.target = args[0], args[1]
			return answer(f.explain(cmd, o))
		},
	}
	f.config = configFlag(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.trial.token, "token", "", "an access `token`, which is verified; - reads it from standard input")
	flags.StringVar(&f.claims, "claims", "", "a JSON `file` of claims, taken as those of a valid token; - is standard input")
	flags.StringVar(&f.trial.time, "time", "", "the `time` that policies see, such as \"2030-01-31 09:30\"; the default is now")
	flags.TextVar(&f.trial.address, "address", netip.Addr{}, "the client's IP `address`")
	flags.StringArrayVarP(&f.headers, "header", "H", nil, "a request `header`, as \"Name: value\"; may be repeated")
	flags.StringVar(&f.trial.body, "body", "", "the request's body, as `text`")
	flags.StringVar(&f.trial.app, "app", "", "the app's `name`, where the URL has no host")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	cmd.MarkFlagsMutuallyExclusive("token", "claims")
	return cmd
}

// answer gives a yes-or-no command its exit code.
func answer(yes bool, err error) error {
	switch {
	case err != nil:
		return exitError{exitTrouble, err}
	case !yes:
		return exitError{code: exitNo}
	}
	return nil
}

func (f *explainFlags) explain(cmd *cobra.Command, o Options) (allowed bool, err error) {
	if err := errors.Join(f.readCaller(cmd), f.readHeaders()); err != nil {
		return false, err
	}
	c, err := config.Load(*f.config, o.config())
	if err != nil {
		return false, err
	}
	b := newBench(c, cmd.ErrOrStderr())
	defer b.close()
	found, err := b.run(cmd.Context(), f.trial)
	if err != nil {
		return false, err
	}
	e := explanationOf(f.trial, found)
	if f.json {
		out := json.NewEncoder(cmd.OutOrStdout())
		out.SetEscapeHTML(false)
		out.SetIndent("", "  ")
		err = out.Encode(e)
	} else {
		err = writeColoured(cmd.OutOrStdout(), e.text(len(c.Apps) > 1))
	}
	return found.verdict.Outcome == enforcer.Allowed, err
}

func (f *explainFlags) readCaller(cmd *cobra.Command) error {
	if f.trial.token == "-" {
		_, text, err := readInput(cmd, "-")
		if err != nil {
			return err
		}
		f.trial.token = string(text)
	}
	// An unset variable in a script must not pass for an anonymous request.
	if cmd.Flags().Changed("token") && strings.TrimSpace(f.trial.token) == "" || cmd.Flags().Changed("claims") && f.claims == "" {
		return errors.New("--token or --claims is empty; leave it out for an anonymous request")
	}
	if f.claims == "" {
		return nil
	}
	name, text, err := readInput(cmd, f.claims)
	if err != nil {
		return err
	}
	f.trial.claims = text
	return config.CheckJSON(name, text)
}

func (f *explainFlags) readHeaders() error {
	f.trial.header = http.Header{}
	for i, line := range f.headers {
		name, value, ok := strings.Cut(line, ":")
		if !ok || !httpguts.ValidHeaderFieldName(name) {
			return fmt.Errorf(`--header number %d is not of the form "Name: value"`, i+1)
		}
		f.trial.header.Add(name, strings.TrimSpace(value))
	}
	return nil
}
