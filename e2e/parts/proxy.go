//go:build e2e

package parts

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
)

var buildBinary = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("PEP_BINARY"); path != "" {
		return filepath.Abs(path)
	}
	root, err := findRoot()
	if err != nil {
		return "", err
	}
	dir, err := runDir("binary")
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, "pep-proxy")
	_, err = output(exec.Command("go", "build", "-C", root, "-ldflags=-w", "-o", path, "./cmd/pep-proxy"))
	return path, err
})

// Binary returns the path of pep-proxy, which is built once in a run.
func Binary(t T) string {
	t.Helper()
	path, err := buildBinary()
	check(t, err)
	return path
}

// A Proxy is `pep-proxy serve` on ports and in a folder of its own.
//
// In its configuration, {{listen}}, {{admin}} and {{url}} stand for Addr,
// AdminAddr and URL. The top-level keys `listen` and `admin` are added if they
// are left out. Two proxies started from one text are two replicas.
type Proxy struct {
	*Process // the latest one started

	Addr, URL           string
	AdminAddr, AdminURL string
	Dir, ConfigFile     string
	Env                 []string // NAME=value, added to the environment

	t T
}

// NewProxy picks the ports and the folder, and starts nothing.
func NewProxy(t T) *Proxy {
	t.Helper()
	p := &Proxy{t: t, Addr: FreeAddr(t), AdminAddr: FreeAddr(t), Dir: t.TempDir()}
	p.URL, p.AdminURL = "http://"+p.Addr, "http://"+p.AdminAddr
	p.ConfigFile = filepath.Join(p.Dir, "pep-proxy.yaml")
	return p
}

// StartProxy returns a new proxy that is ready.
func StartProxy(t T, config string) *Proxy {
	t.Helper()
	p := NewProxy(t)
	p.Start(config)
	p.WaitReady()
	return p
}

// Start serves config, and returns once the proxy is alive. It may not be ready yet.
func (p *Proxy) Start(config string) {
	p.t.Helper()
	p.Configure(config)
	p.Restart()
}

// Restart stops the proxy if it runs, and starts it again with the same files and ports.
func (p *Proxy) Restart() {
	p.t.Helper()
	if p.Process != nil {
		p.Stop()
	}
	p.Process = Start(p.t, p.Command("serve", "--config", p.ConfigFile))
	p.WaitFor(p.t, "pep-proxy's health", Get(p.AdminURL+"/healthz", "").Answers(http.StatusOK))
}

// Command returns a pep-proxy command that runs in Dir, with Env.
func (p *Proxy) Command(args ...string) *exec.Cmd {
	p.t.Helper()
	cmd := exec.Command(Binary(p.t), args...)
	cmd.Dir, cmd.Env = p.Dir, append(os.Environ(), p.Env...)
	return cmd
}

// WaitReady waits for /readyz.
func (p *Proxy) WaitReady() {
	p.t.Helper()
	p.WaitFor(p.t, "pep-proxy's readiness", Get(p.AdminURL+"/readyz", "").Answers(http.StatusOK))
}

// WaitLog waits until the log holds text.
func (p *Proxy) WaitLog(text string) {
	p.t.Helper()
	WaitFor(p.t, "pep-proxy's log", func() error {
		if !strings.Contains(p.Log(), text) {
			return fmt.Errorf("no line holds %q", text)
		}
		return nil
	})
}

// Configure writes ConfigFile.
func (p *Proxy) Configure(config string) {
	p.t.Helper()
	if !strings.Contains("\n"+config, "\nlisten:") {
		config += "\nlisten: {{listen}}\n"
	}
	if !strings.Contains("\n"+config, "\nadmin:") {
		config += "\nadmin:\n  listen: {{admin}}\n"
	}
	fill := strings.NewReplacer("{{listen}}", p.Addr, "{{admin}}", p.AdminAddr, "{{url}}", p.URL)
	p.WriteFile(filepath.Base(p.ConfigFile), fill.Replace(config))
}

// Reload writes ConfigFile and sends SIGHUP. The caller waits for the effect.
func (p *Proxy) Reload(config string) {
	p.t.Helper()
	p.Configure(config)
	p.Signal(syscall.SIGHUP)
}

// WriteFile replaces a file in Dir in one step, and returns its path.
func (p *Proxy) WriteFile(name, text string) string {
	p.t.Helper()
	path := filepath.Join(p.Dir, name)
	check(p.t, os.WriteFile(path+".new", []byte(text), 0o600))
	check(p.t, os.Rename(path+".new", path))
	return path
}

// Metric returns the sum of the series with this name whose labels include all
// those given, each as `name="value"`. It is 0 if there is none.
func (p *Proxy) Metric(name string, labels ...string) float64 {
	p.t.Helper()
	var sum float64
series:
	for line := range strings.Lines(Get(p.AdminURL+"/metrics", "").Want(p.t, http.StatusOK).Body) {
		if !strings.HasPrefix(line, name+" ") && !strings.HasPrefix(line, name+"{") {
			continue
		}
		for _, label := range labels {
			if !strings.Contains(line, label) {
				continue series
			}
		}
		value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
		check(p.t, err)
		sum += value
	}
	return sum
}
