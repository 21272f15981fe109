package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/textfile"
)

// maxProblems bounds the errors, and the warnings, of one load.
const maxProblems = 200

// A loader holds the state of one load: what it has read, and what it has found.
type loader struct {
	options  Options
	errors   findings
	warnings findings
	inputs   inputs
	files    []string
	secrets  []string
	policies map[policyKey]*loadedPolicy
	// draft, if set, is all that may be read.
	draft *inputs
	// partial is set while reading defaults, which need not be complete.
	partial bool
	// searchBudget bounds the work of "did you mean" among thousands of names.
	searchBudget int
}

// inputs are the files and variables that a load has read.
type inputs struct {
	files     map[input][]byte
	variables map[input]variable
}

type input struct {
	name string
	use  use
}

// A use is what an input is read for. A draft may read it only for the same, or
// else it could have a secret printed as a description or a syntax error.
type use int

const (
	asSettings use = iota
	asSecret
	asScript
	asAttachment // PEM files and pages
)

type variable struct {
	value string
	set   bool
}

func newLoader(o Options) *loader {
	if o.ReadFile == nil {
		o.ReadFile = textfile.Read
	}
	if o.LookupEnv == nil {
		o.LookupEnv = os.LookupEnv
	}
	return &loader{
		options:      o,
		inputs:       inputs{map[input][]byte{}, map[input]variable{}},
		policies:     map[policyKey]*loadedPolicy{},
		searchBudget: 200_000,
	}
}

var errNotInDraft = errors.New("is not among what the running configuration reads, so a draft cannot use it")

// read returns a file's text. Each file is read once, so that a load sees one version of it.
func (l *loader) read(name string, u use) ([]byte, error) {
	key := input{name, u}
	if text, ok := l.inputs.files[key]; ok {
		return text, nil
	}
	var text []byte
	var err error
	if l.draft == nil {
		text, err = l.options.ReadFile(name)
	} else if text = l.draft.files[key]; text == nil {
		err = errNotInDraft
	}
	if err == nil {
		text, err = textfile.Decode(text)
	}
	if err != nil {
		return nil, err
	}
	if text == nil {
		text = []byte{}
	}
	l.inputs.files[key] = text
	if !slices.Contains(l.files, name) {
		l.files = append(l.files, name)
	}
	return text, nil
}

// readFor is read for a file that the key at p names. It reports its own errors.
func (l *loader) readFor(p place, name string, u use) ([]byte, bool) {
	text, err := l.read(name, u)
	if err == nil {
		return text, true
	}
	line, cause := readFailure(err)
	switch {
	case line > 0:
		l.errors.add(Problem{File: name, Line: line, Message: cause})
	case u == asSecret:
		// People put the secret itself under the -file key.
		l.fail(p, "cannot read the file that it names: %s", cause)
	default:
		l.fail(p, "%s: %s", name, cause)
	}
	return nil, false
}

// readRoot is read for a file that the user named. It reports its own errors.
func (l *loader) readRoot(name string) ([]byte, bool) {
	text, err := l.read(name, asSettings)
	if err != nil {
		line, cause := readFailure(err)
		l.errors.add(Problem{File: name, Line: line, Message: cause})
	}
	return text, err == nil
}

func readFailure(err error) (line int, cause string) {
	if e, ok := errors.AsType[*textfile.Error](err); ok {
		return e.Line, e.Err.Error()
	}
	return 0, err.Error()
}

func (l *loader) lookupEnv(name string, secret bool) (variable, error) {
	key := input{name, asSettings}
	if secret {
		key.use = asSecret
	}
	if l.draft != nil {
		v, ok := l.draft.variables[key]
		if !ok {
			return v, fmt.Errorf("${%s} %w", name, errNotInDraft)
		}
		l.inputs.variables[key] = v
		return v, nil
	}
	value, set := l.options.LookupEnv(name)
	// A value that came from a file, or an env file saved on Windows, brings its line end.
	value = strings.TrimRight(value, "\r\n")
	l.inputs.variables[key] = variable{value, set}
	return variable{value, set}, nil
}

// resolve makes a file name relative to the file that holds it.
func resolve(holder, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(holder), name)
}

func (l *loader) fail(p place, format string, args ...any) {
	l.errors.add(p.problem(fmt.Sprintf(format, args...)))
}

func (l *loader) warn(p place, format string, args ...any) {
	l.warnings.add(p.problem(fmt.Sprintf(format, args...)))
}

// result returns the warnings, and the errors as an error.
func (l *loader) result() (Problems, error) {
	if l.errors.count > 0 {
		return nil, l.present(l.errors, "errors")
	}
	return l.present(l.warnings, "warnings"), nil
}

func (l *loader) present(f findings, noun string) Problems {
	// A backstop: no message should hold a secret in the first place. Short
	// ones are passed over, since they would garble ordinary words.
	for _, secret := range l.secrets {
		for i := 0; len(secret) >= 12 && i < len(f.list); i++ {
			f.list[i].Message = strings.ReplaceAll(f.list[i].Message, secret, "(a secret)")
		}
	}
	slices.SortStableFunc(f.list, func(a, b Problem) int {
		return cmp.Or(
			cmp.Compare(slices.Index(l.files, a.File), slices.Index(l.files, b.File)),
			cmp.Compare(a.Line, b.Line))
	})
	if f.cut {
		f.list = append(f.list, Problem{File: f.list[0].File, Message: fmt.Sprintf("only the first %d %s are shown", maxProblems, noun)})
	}
	return f.list
}

// findings collects problems, each once: apps that inherit a key would repeat its faults.
type findings struct {
	list  Problems
	count int // repeats included
	cut   bool
}

func (f *findings) add(p Problem) {
	f.count++
	switch {
	case f.cut, slices.Contains(f.list, p):
	case len(f.list) == maxProblems:
		f.cut = true
	default:
		f.list = append(f.list, p)
	}
}
