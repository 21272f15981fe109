package server

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/config"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp"
	"github.com/pep-proxy/pep-proxy/internal/demo/idp/idptest"
)

// A rig is a Server between a provider and an upstream.
type rig struct {
	*Server
	t        testing.TB
	provider *idptest.Provider
	upstream *httptest.Server
	file     string
	logged   lockedBuffer
	// url and adminURL are set by run.
	url, adminURL string
}

type lockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *lockedBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(p)
}

func (l *lockedBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.String()
}

// newRig's upstream tells who called, unless a handler is given.
func newRig(t testing.TB, upstream http.HandlerFunc) *rig {
	t.Helper()
	if upstream == nil {
		upstream = func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Header.Get("X-Auth-Username")) }
	}
	r := &rig{t: t, provider: idptest.Start(t, idp.Options{}), upstream: httptest.NewServer(upstream)}
	r.file = filepath.Join(t.TempDir(), "pep-proxy.yaml")
	t.Cleanup(r.upstream.Close)
	return r
}

// yaml completes a configuration.
func (r *rig) yaml(rest string) string {
	return fmt.Sprintf("listen: 127.0.0.1:0\nadmin: {listen: \"127.0.0.1:0\"}\nupstream: %s\noidc: {issuer: %q, client-id: %s}\n%s\n",
		r.upstream.URL, r.provider.Issuer(), idp.ClientID, rest)
}

func (r *rig) write(name, text string) {
	r.t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) open(rest string) *rig {
	r.t.Helper()
	r.write(r.file, r.yaml(rest))
	return r.openFile()
}

func (r *rig) openFile() *rig {
	r.t.Helper()
	var err error
	r.Server, err = Open(r.file, config.Options{}, func(cfg *config.Config) Options {
		logger, level := NewLogger(&r.logged, cfg.Log)
		return Options{Logger: logger, Level: level}
	})
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(r.Close)
	return r
}

// run opens the listeners. Stop begins the shutdown, and done closes when it is over.
func (r *rig) run() (stop func(), done <-chan struct{}) {
	r.t.Helper()
	ctx, stop := context.WithCancel(r.t.Context())
	started, ended := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		if err := r.Run(ctx, func() error { close(started); return nil }); err != nil {
			r.t.Error(err)
		}
	}()
	r.t.Cleanup(func() { stop(); <-ended })
	select {
	case <-started:
	case <-ended:
		r.t.FailNow()
	}
	addresses := regexp.MustCompile(`listen","address":"(.*?)"`).FindAllStringSubmatch(r.logged.String(), -1)
	r.url, r.adminURL = "http://"+addresses[0][1], "http://"+addresses[1][1]
	return stop, ended
}

// ask returns "status body" for an allow, and else the status.
func (r *rig) ask(target, token string) string {
	request := httptest.NewRequestWithContext(r.t.Context(), http.MethodGet, target, http.NoBody)
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	w := httptest.NewRecorder()
	r.ServeHTTP(w, request)
	if w.Code != http.StatusOK {
		return fmt.Sprint(w.Code)
	}
	return strings.TrimSpace("200 " + w.Body.String())
}

func (r *rig) want(target, token, answer string) {
	r.t.Helper()
	if got := r.ask(target, token); got != answer {
		r.t.Errorf("%s: %s, want %s\n%s", target, got, answer, &r.logged)
	}
}

func (r *rig) askAdmin(path string) (int, string) {
	w := httptest.NewRecorder()
	r.ServeAdmin(w, httptest.NewRequestWithContext(r.t.Context(), http.MethodGet, path, http.NoBody))
	return w.Code, w.Body.String()
}

func (r *rig) await(what string, condition func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("never: %s\n%s", what, &r.logged)
		}
	}
}

// fetch returns the answer with its body read.
func fetch(ctx context.Context, client *http.Client, url string) (*http.Response, string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, http.NoBody)
	if err != nil {
		return nil, "", err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return response, string(body), err
}
