//go:build e2e

package main

import (
	_ "embed"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

//go:embed requests.lua
var wrkScript string

// A turn is what one run of wrk measured.
type turn struct {
	rate     float64 // requests a second
	p99      float64 // milliseconds
	cpu      float64 // microseconds a request
	resident float64 // megabytes, at the end
}

// A load is a subject under wrk, and its turns so far.
type load struct {
	name string
	*server
	script, requests string // files
	turns            []turn
}

func (b *bench) measureLoads() []*load {
	var loads []*load
	for _, s := range subjects {
		if !slices.Contains(b.subjects, s.name) {
			continue
		}
		if b.provider == nil {
			b.provider = b.startProvider()
		}
		b.Logf("starting %s", s.name)
		loads = append(loads, b.prepare(s))
	}
	for _, l := range loads {
		b.Logf("warming up %s", l.name)
		if l.asksKeycloak {
			b.takeTurn(l, 20*b.warmUp)
		} else {
			b.takeTurn(l, b.warmUp)
		}
	}
	for round := range b.rounds {
		for i := range loads {
			l := loads[(i+round)%len(loads)] // no subject is always first
			t := b.takeTurn(l, b.duration)
			l.turns = append(l.turns, t)
			b.Logf("round %d: %-14s %6.0f requests/s", round+1, l.name, t.rate)
		}
	}
	for _, l := range loads {
		b.verify(l.server) // load has not made it lenient
		if l.pprofURL != "" {
			b.profile(l)
		}
	}
	return loads
}

func (b *bench) prepare(subject subject) *load {
	s := subject.start(b)
	b.verify(s)
	var requests strings.Builder
	for i, value := range s.allowed {
		fmt.Fprintln(&requests, s.path(i), s.header, value)
		if !s.asksKeycloak { // fills the caches, however short the warm-up is
			parts.Request{URL: s.url + s.path(i), Header: http.Header{s.header: {value}}}.Want(b, http.StatusOK)
		}
	}
	return &load{name: subject.name, server: s, script: b.writeFile("requests.lua", wrkScript), requests: b.writeFile("requests", requests.String())}
}

func (b *bench) takeTurn(l *load, duration time.Duration) turn {
	processes := []*parts.Process{l.process}
	if l.asksKeycloak && b.provider.process != nil {
		processes = append(processes, b.provider.process)
	}
	before := b.usage(processes...)
	out := parts.Output(b, onCPU(b.loadCPU, exec.Command(parts.Tool(b, "wrk"), "-t1", "-c", strconv.Itoa(b.connections),
		"-d", strconv.Itoa(int(duration.Seconds())), "--timeout", "60", "-s", l.script, l.url, "--", l.requests)))
	after := b.usage(processes...)
	time.Sleep(300 * time.Millisecond) // what wrk left under way must not run into the next turn

	var requests, micros, p99, failures float64
	_, result, _ := strings.Cut(out, "\nresult ")
	if _, err := fmt.Sscan(result, &requests, &micros, &p99, &failures); err != nil || failures > 0 || requests == 0 {
		b.Fatalf("%s did not allow every request:\n%s", l.name, out)
	}
	return turn{
		rate:     requests / micros * 1e6,
		p99:      p99 / 1e3,
		cpu:      float64((after.cpu - before.cpu).Microseconds()) / requests,
		resident: after.resident,
	}
}

// profile takes one more turn, which is not counted.
func (b *bench) profile(l *load) {
	b.check(os.MkdirAll(b.profileDir, 0o750))
	var fetching sync.WaitGroup
	for kind, page := range map[string]string{"cpu": "profile", "allocs": "allocs"} {
		fetching.Go(func() {
			profile := parts.Get(fmt.Sprintf("%s%s?seconds=%.0f", l.pprofURL, page, b.duration.Seconds()), "").Want(b, http.StatusOK)
			file := filepath.Join(b.profileDir, l.name+"."+kind+".prof")
			b.check(os.WriteFile(file, []byte(profile.Body), 0o600))
			b.Logf("wrote %s", file)
		})
	}
	b.takeTurn(l, b.duration)
	fetching.Wait()
}
