// Package script runs Keycloak's JavaScript policies on goja. It gives them the
// $evaluation object, and as much of Nashorn and of Java's collections and strings
// as such scripts use. Every run has a runtime of its own, so no state survives it.
package script

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/dlclark/regexp2/v2"
	"github.com/dop251/goja"
	"github.com/dop251/goja/parser"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/pep-proxy/pep-proxy/pdp/internal/javaregex"
)

// The limits of a script.
const (
	DefaultTimeout = 250 * time.Millisecond
	MaxTimeout     = time.Second
	maxCallDepth   = 256
	maxPatterns    = 16
	maxSource      = 256 << 10
)

// ErrTimeout is in the error of a run that took too long.
var ErrTimeout = errors.New("the script ran out of time")

// goja cannot interrupt a backtracking match, and has no setting of its own for
// one. A script can catch a match's time-out, but by then the run is late.
func init() { //nolint:gochecknoinits // regexp2 has only this variable for it
	regexp2.DefaultMatchTimeout = min(regexp2.DefaultMatchTimeout, MaxTimeout+regexp2.DefaultClockPeriod)
}

// An Error is a failure at a line of a script.
type Error struct {
	// File may be empty, and Line zero.
	File string
	Line int
	Err  error
}

func (e *Error) Error() string {
	switch {
	case e.Line == 0:
		return strings.TrimPrefix(e.File+": ", ": ") + e.Err.Error()
	case e.File == "":
		return fmt.Sprintf("line %d: %v", e.Line, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// A Program is safe for concurrent use.
type Program struct {
	file    string
	program *goja.Program
	patches []patch
	// patterns holds those that the script has given to matches().
	patterns *lru.Cache[string, *javaregex.Pattern]
}

// Compile returns an *Error for code that is not valid.
func Compile(file, code string) (*Program, error) {
	if len(code) > maxSource {
		return nil, &Error{File: file, Err: fmt.Errorf("the script is longer than %d bytes", maxSource)}
	}
	tree, calls, err := parse(file, code)
	if err != nil {
		return nil, syntaxError(file, err)
	}
	program, err := goja.CompileAST(tree, false)
	if err != nil {
		return nil, syntaxError(file, err)
	}
	patterns, err := lru.New[string, *javaregex.Pattern](maxPatterns)
	return &Program{file, program, patchesFor(code, calls), patterns}, err
}

func syntaxError(name string, err error) error {
	if e, ok := errors.AsType[*goja.CompilerSyntaxError](err); ok && e.File != nil {
		return &Error{name, e.File.Position(e.Offset).Line, errors.New("SyntaxError: " + e.Message)}
	}
	return &Error{File: name, Err: err}
}

// An Effect is the last that a script said.
type Effect uint8

// The effects, as they are before a policy's negative logic is applied.
const (
	None Effect = iota
	Grant
	Deny
)

// A run is one evaluation of a script.
type run struct {
	vm          *goja.Runtime
	program     *Program
	host        Host
	effect      Effect
	claimsAdded int
	// fatal is a failure that the script cannot catch.
	fatal *Error

	// These objects keep their identity through a run.
	evaluation      goja.Value
	callValue       goja.Value
	stringPrototype *goja.Object
	permitValue     goja.Value
	denyValue       goja.Value
	scopes          map[string]goja.Value
	liveScopes      *collection
}

// Run returns an *Error if the script fails.
func (p *Program) Run(host Host, timeout time.Duration) (Effect, error) {
	r := &run{vm: goja.New(), program: p, host: host}
	r.vm.SetMaxCallStackSize(maxCallDepth)
	r.vm.SetParserOptions(parser.WithDisableSourceMaps) // a source map would be read from disk
	r.vm.SetTimeSource(host.Now)
	r.vm.SetRandSource(func() float64 {
		host.Random()
		return rand.Float64() //nolint:gosec // Math.random promises no more
	})
	r.vm.SetPromiseRejectionTracker(func(*goja.Promise, goja.PromiseRejectionOperation) {
		r.abort("a promise was rejected") // else an async function could fail unseen
	})

	start := time.Now()
	timer := time.AfterFunc(timeout, func() { r.vm.Interrupt(ErrTimeout) })
	failure := r.execute()
	timer.Stop()
	if time.Since(start) > timeout { // whatever a built-in function made of it
		failure = cmp.Or(failure, &Error{})
		failure.Err = ErrTimeout
	}
	if failure != nil {
		failure.File = p.file
		return None, failure
	}
	return r.effect, nil
}

func (r *run) execute() (failure *Error) {
	// Making text of what was thrown runs the script's code, outside RunProgram.
	defer func() {
		if value := recover(); value != nil {
			err, _ := value.(error)
			if failure = (&Error{Err: ErrTimeout}); !errors.Is(err, ErrTimeout) {
				failure.Err = fmt.Errorf("the script failed with a %T", value)
			}
		}
	}()
	r.install()
	_, err := r.vm.RunProgram(r.program.program)
	if r.fatal != nil || err == nil {
		return r.fatal
	}
	if e, ok := errors.AsType[*goja.InterruptedError](err); ok {
		return &Error{Line: line(e.Stack()), Err: ErrTimeout}
	}
	if e, ok := errors.AsType[*goja.StackOverflowError](err); ok {
		return &Error{Line: line(e.Stack()), Err: fmt.Errorf("calls are nested more than %d deep", maxCallDepth)}
	}
	if e, ok := errors.AsType[*goja.Exception](err); ok {
		return &Error{Line: line(e.Stack()), Err: errors.New(printable(e.Value().String()))}
	}
	return &Error{Err: err}
}

// printable keeps what a script threw to one short line.
func printable(text string) string {
	return strings.Join(strings.Fields(fmt.Sprintf("%.300s", text)), " ")
}

// line returns that of the innermost call that is in the script itself.
func line(stack []goja.StackFrame) int {
	for _, frame := range stack {
		if n := frame.Position().Line; n > 0 && frame.SrcName() != "<eval>" {
			return n
		}
	}
	return 0
}

// throw raises an exception where Keycloak raises one too, so a script may catch it.
func (r *run) throw(format string, args ...any) goja.Value {
	panic(r.vm.NewTypeError("%s", fmt.Sprintf(format, args...)))
}

// abort ends the run where Keycloak would have had an answer. A script that
// caught this could take it for that answer.
func (r *run) abort(format string, args ...any) goja.Value {
	if r.fatal == nil {
		r.fatal = &Error{Line: line(r.vm.CaptureCallStack(0, nil)), Err: fmt.Errorf(format, args...)}
		r.vm.Interrupt(r.fatal)
	}
	return goja.Undefined()
}
