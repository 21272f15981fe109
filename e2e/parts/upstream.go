//go:build e2e

package parts

import (
	"encoding/json"
	"io"
	"net/http"
	"sync/atomic"
)

// An Echo is a request as the [Upstream] received it.
type Echo struct {
	Method string
	URI    string // path and query, byte for byte
	Host   string
	Header http.Header
	Body   string
}

// Echo reads the answer of an [Upstream], and fails the test if it is not one.
func (r Response) Echo(t T) Echo {
	t.Helper()
	var echo Echo
	if err := json.Unmarshal([]byte(r.Body), &echo); err != nil || echo.URI == "" {
		t.Fatalf("the request did not reach the upstream: status %d: %.500s", r.Status, r.Body)
	}
	return echo
}

// An Upstream is an app that answers every request with 200 and its [Echo] as JSON.
type Upstream struct {
	Addr, URL string
	hits      atomic.Int64
}

// StartUpstream serves until the test ends.
func StartUpstream(t T) *Upstream {
	t.Helper()
	u := &Upstream{Addr: FreeAddr(t)}
	u.URL = "http://" + u.Addr
	l, err := listen(u.Addr)
	check(t, err)
	server := &http.Server{Handler: http.HandlerFunc(u.echo), ReadHeaderTimeout: Patience}
	go func() { _ = server.Serve(l) }()
	t.Cleanup(func() { _ = server.Close() })
	return u
}

// Hits returns how many requests have arrived.
func (u *Upstream) Hits() int { return int(u.hits.Load()) }

func (u *Upstream) echo(w http.ResponseWriter, r *http.Request) {
	u.hits.Add(1)
	body, err := io.ReadAll(r.Body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(Echo{Method: r.Method, URI: r.RequestURI, Host: r.Host, Header: r.Header, Body: string(body)})
}
