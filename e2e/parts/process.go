//go:build e2e

package parts

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A Process is a running program whose output is kept.
type Process struct {
	cmd     *exec.Cmd
	logFile string
	done    chan struct{}
}

// Start runs cmd until the test ends, and prints the end of its output if the
// test failed. A Stdout or Stderr that cmd already has is left alone.
func Start(t T, cmd *exec.Cmd) *Process {
	t.Helper()
	p, err := start(cmd, filepath.Join(t.TempDir(), "log"))
	check(t, err)
	p.endWith(t)
	return p
}

// Output runs cmd to its end and returns its standard output. It fails the test if cmd fails.
func Output(t T, cmd *exec.Cmd) string {
	t.Helper()
	out, err := output(cmd)
	check(t, err)
	return out
}

func output(cmd *exec.Cmd) (string, error) {
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%v: %w\n%s%s", cmd, err, out, &stderr)
	}
	return string(out), nil
}

func start(cmd *exec.Cmd, logFile string) (*Process, error) {
	log, err := os.OpenFile(logFile, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	if cmd.Stdout == nil {
		cmd.Stdout = log
	}
	if cmd.Stderr == nil {
		cmd.Stderr = log
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Setpgid = true
	// A test binary that panics or times out runs no cleanup. SIGQUIT would not end a JVM.
	cmd.SysProcAttr.Pdeathsig = syscall.SIGTERM
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &Process{cmd: cmd, logFile: logFile, done: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // Wait reports the exit code
		close(p.done)
	}()
	return p, nil
}

func (p *Process) endWith(t T) {
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			t.Logf("output of %s:\n%s", filepath.Base(p.cmd.Path), p.tail())
		}
	})
}

// PID returns the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Log returns all that the process has written so far.
func (p *Process) Log() string {
	log, err := os.ReadFile(p.logFile)
	if err != nil {
		return err.Error()
	}
	return string(log)
}

func (p *Process) tail() string {
	lines := strings.SplitAfter(p.Log(), "\n")
	return strings.Join(lines[max(0, len(lines)-40):], "")
}

// Signal sends sig to the process, if it still runs.
func (p *Process) Signal(sig syscall.Signal) { _ = p.cmd.Process.Signal(sig) }

// Hang freezes the process and its children: connections stay open, and nothing is answered.
func (p *Process) Hang() { p.signalAll(syscall.SIGSTOP) }

// Resume ends a hang.
func (p *Process) Resume() { p.signalAll(syscall.SIGCONT) }

// signalAll cannot use the process group, which PostgreSQL's children leave.
func (p *Process) signalAll(sig syscall.Signal) {
	if !p.Running() {
		return
	}
	p.Signal(sig)
	for _, pid := range p.Children() {
		_ = syscall.Kill(pid, sig)
	}
}

// Running reports whether the process has not ended yet.
func (p *Process) Running() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// Wait returns the exit code, or -1 if a signal ended the process. A process
// that outlasts [Patience] is killed.
func (p *Process) Wait() int {
	select {
	case <-p.done:
	case <-time.After(Patience):
		p.Kill()
	}
	return p.cmd.ProcessState.ExitCode()
}

// Stop sends SIGTERM and waits like [Process.Wait].
func (p *Process) Stop() int {
	p.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Kill ends the process and its process group at once, like kill -9.
func (p *Process) Kill() {
	if p.Running() {
		_ = syscall.Kill(-p.PID(), syscall.SIGKILL)
	}
	<-p.done
}

// WaitFor is like the function [WaitFor], but fails as soon as the process ends.
func (p *Process) WaitFor(t T, what string, try func() error) {
	t.Helper()
	check(t, poll(what, Patience, p.done, try))
}

// await is WaitFor for parts that belong to no one test.
func (p *Process) await(what string, limit time.Duration, try func() error) error {
	if err := poll(what, limit, p.done, try); err != nil {
		return fmt.Errorf("%w\n%s", err, p.tail())
	}
	return nil
}

// Children returns the ids of the processes that this one has started.
func (p *Process) Children() []int {
	var children []int
	files, _ := filepath.Glob("/proc/[0-9]*/status")
	for _, file := range files {
		status, _ := os.ReadFile(file) // it may have ended since
		if strings.Contains(string(status), fmt.Sprintf("\nPPid:\t%d\n", p.PID())) {
			if pid, err := strconv.Atoi(filepath.Base(filepath.Dir(file))); err == nil {
				children = append(children, pid)
			}
		}
	}
	return children
}
