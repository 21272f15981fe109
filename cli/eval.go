package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/textfile"
	"github.com/pep-proxy/pep-proxy/pdp"
)

const maxEvalLine = 1 << 20

func evalCommand(o Options) *cobra.Command {
	var file, client string
	cmd := &cobra.Command{
		Use:   "eval --policy FILE",
		Short: "Decide a batch of requests, one JSON line each",
		Long: `Reads requests from standard input, and answers each with a line of its own:

  {"claims":{"sub":"…"},"resource":"Album","scopes":["view"],"context":{"tenant":["acme"]}}
  {"granted":true,"scopes":["view"]}

The claims are taken as they are: verified, unexpired and complete. A line that
is not a request is answered with an "error", and makes the exit code 1.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if file == "" {
				return exitError{exitTrouble, errors.New("eval needs --policy FILE")}
			}
			policy, warnings, err := config.LoadPolicy(file, client, o.config())
			if err != nil {
				return err
			}
			if len(warnings) > 0 {
				fmt.Fprintln(cmd.ErrOrStderr(), warnings.Error())
			}
			return newBatch(policy.Engine).run(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVar(&file, "policy", "", "a policy in YAML, or a Keycloak authorization or realm export")
	cmd.Flags().StringVar(&client, "client", "", "the resource server's client id, which picks one in a realm export")
	return cmd
}

type evalRequest struct {
	Claims   json.RawMessage `json:"claims"`
	Resource string          `json:"resource"`
	Scopes   []string        `json:"scopes"`
	Context  evalContext     `json:"context"`
}

type evalAnswer struct {
	Granted bool                `json:"granted"`
	Scopes  []string            `json:"scopes"`
	Claims  map[string][]string `json:"claims,omitempty"`
	Error   string              `json:"error,omitempty"`
}

type evalContext map[string][]string

func (c evalContext) Attribute(name string) []string { return c[name] }

func (c evalContext) AttributeNames() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(c)), func(name string) bool { return len(c[name]) == 0 })
}

type batch struct {
	engine *pdp.Engine
	byName map[string][]*pdp.Resource
}

func newBatch(engine *pdp.Engine) *batch {
	b := &batch{engine, map[string][]*pdp.Resource{}}
	for _, r := range engine.Resources() {
		b.byName[r.Name] = append(b.byName[r.Name], r)
	}
	return b
}

// run answers every line, also after a bad one, so that answers stay in step with requests.
func (b *batch) run(ctx context.Context, input io.Reader, output io.Writer) error {
	in, out := bufio.NewReaderSize(textfile.NewReader(input), maxEvalLine), bufio.NewWriter(output)
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	var firstBad error
	for number := 1; ; number++ {
		// A program that waits for each answer must get it before the next read.
		if pending, _ := in.Peek(in.Buffered()); !bytes.Contains(pending, []byte("\n")) {
			if err := out.Flush(); err != nil {
				return err
			}
		}
		line, tooLong, err := readEvalLine(in)
		if err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("reading line %d: %w", number, err)
		}
		if tooLong || len(bytes.TrimSpace(line)) > 0 {
			answer, bad := evalAnswer{}, fmt.Errorf("it is longer than %d bytes", maxEvalLine)
			if !tooLong {
				answer, bad = b.answer(ctx, line)
			}
			if bad != nil {
				bad = fmt.Errorf("line %d: %w", number, bad)
				answer.Error, firstBad = bad.Error(), cmp.Or(firstBad, bad)
			}
			answer.Scopes = append([]string{}, answer.Scopes...)
			if err := encoder.Encode(answer); err != nil {
				return err
			}
		}
		if err != nil {
			return errors.Join(out.Flush(), firstBad)
		}
	}
}

// readEvalLine skips a line that does not fit the reader's buffer.
func readEvalLine(in *bufio.Reader) (line []byte, tooLong bool, err error) {
	for line, err = in.ReadSlice('\n'); errors.Is(err, bufio.ErrBufferFull); line, err = in.ReadSlice('\n') {
		tooLong = true
	}
	return line, tooLong, err
}

// answer returns an error for a line that is not a request.
func (b *batch) answer(ctx context.Context, line []byte) (evalAnswer, error) {
	request, err := parseEvalRequest(line)
	if err != nil {
		return evalAnswer{}, err
	}
	caller, err := pdp.NewIdentity(request.Claims, pdp.IdentityOptions{GroupsComplete: true})
	if err != nil {
		return evalAnswer{}, err
	}
	resource, err := b.resource(request.Resource, caller)
	if err != nil {
		return evalAnswer{Error: err.Error()}, nil //nolint:nilerr // Keycloak's answer too: there is no entry
	}
	d := b.engine.Decide(ctx, pdp.Request{Identity: caller, Resource: resource, Scopes: request.Scopes, Context: request.Context})
	answer := evalAnswer{Granted: d.Granted, Scopes: d.Scopes, Claims: d.Claims}
	if d.Err != nil {
		answer.Error = d.Err.Error()
	}
	return answer, nil
}

func parseEvalRequest(line []byte) (evalRequest, error) {
	var request evalRequest
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&request)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		field, _, _ := strings.Cut(wrong.Field, ".")
		return request, errors.New(map[string]string{
			"":         "a request must be a JSON object",
			"resource": "resource must be a string",
			"scopes":   "scopes must be a list of strings",
			"context":  `context must hold lists of strings, as in {"tenant":["acme"]}`,
		}[strings.ToLower(field)])
	}
	switch {
	case err != nil:
		return request, fmt.Errorf("not a request in JSON: %s", strings.TrimPrefix(err.Error(), "json: "))
	case len(bytes.TrimSpace(line[decoder.InputOffset():])) > 0:
		return request, errors.New("there is more after the request; give each a line of its own")
	case request.Claims == nil || request.Resource == "":
		return request, errors.New("a request needs claims and a resource")
	}
	return request, nil
}

// resource finds the one of that name; among several, the caller's, or else the resource server's.
func (b *batch) resource(name string, caller *pdp.Identity) (*pdp.Resource, error) {
	named := b.byName[name]
	switch len(named) {
	case 0:
		return nil, fmt.Errorf("there is no resource %q", name)
	case 1:
		return named[0], nil
	}
	own := func(r *pdp.Resource) bool {
		return r.Owner != "" && (r.Owner == caller.Subject || r.Owner == pdp.OwnerByName+caller.Username)
	}
	if i := slices.IndexFunc(named, own); i >= 0 {
		return named[i], nil
	}
	if i := slices.IndexFunc(named, func(r *pdp.Resource) bool { return r.Owner == "" }); i >= 0 {
		return named[i], nil
	}
	return nil, fmt.Errorf("several other users own a resource %q", name)
}
