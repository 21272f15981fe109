//go:build e2e

package main

import (
	"fmt"
	"io"
	"runtime"
	"slices"
)

// A report holds what was measured. What was not chosen is nil.
type report struct {
	loads       []*load
	enforcement *enforcementCost
	memory      []memorySample
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func (l *load) each(figure func(turn) float64) []float64 {
	var values []float64
	for _, t := range l.turns {
		values = append(values, figure(t))
	}
	return values
}

func (l *load) rates() []float64 { return l.each(func(t turn) float64 { return t.rate }) }

func (l *load) mostResident() float64 {
	return slices.Max(l.each(func(t turn) float64 { return t.resident }))
}

func (r report) load(name string) *load {
	if i := slices.IndexFunc(r.loads, func(l *load) bool { return l.name == name }); i >= 0 {
		return r.loads[i]
	}
	return nil
}

// print writes Markdown tables.
func (r report) print(w io.Writer, o options) {
	fmt.Fprintf(w, "%s, %s/%s, %d cores.\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	if r.loads != nil {
		fmt.Fprintf(w, "Medians of %d rounds of %v, with %d connections and %d tokens.\n\n", o.rounds, o.duration, o.connections, o.tokens)
		fmt.Fprintln(w, "| Subject        | Requests/s | Least to most   | p99, ms | CPU, µs/request | Resident, MB |")
		fmt.Fprintln(w, "|----------------|-----------:|----------------:|--------:|----------------:|-------------:|")
	}
	for _, l := range r.loads {
		rates := l.rates()
		fmt.Fprintf(w, "| %-14s | %10.0f | %15s | %7.1f | %15.1f | %12.1f |\n", l.name,
			median(rates), fmt.Sprintf("%.0f to %.0f", slices.Min(rates), slices.Max(rates)),
			median(l.each(func(t turn) float64 { return t.p99 })), median(l.each(func(t turn) float64 { return t.cpu })), l.mostResident())
	}
	if r.memory != nil {
		fmt.Fprintln(w, "\n| Distinct tokens and paths | Resident, MB |\n|--------------------------:|-------------:|")
	}
	for _, sample := range r.memory {
		fmt.Fprintf(w, "| %25d | %12.1f |\n", sample.requests, sample.resident)
	}

	fmt.Fprintf(w, "\n| %-36s | Measured | Target       |        |\n|--------------------------------------|---------:|--------------|--------|\n", "Figure")
	for _, t := range r.targets() {
		fmt.Fprintf(w, "| %-36s | %8.2f | %-12s | %-6s |\n", t.what, t.measured, t.goal, t.verdict)
	}
}

type target struct {
	what          string
	measured      float64
	goal, verdict string
}

func atLeast(what string, measured, limit float64) target {
	return target{what, measured, fmt.Sprint("≥ ", limit), verdict(measured >= limit)}
}

func atMost(what string, measured, limit float64) target {
	return target{what, measured, fmt.Sprint("≤ ", limit), verdict(measured <= limit)}
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}

// targets lists those whose subjects were measured.
func (r report) targets() []target {
	var targets []target
	for _, ratio := range []struct {
		of, to string
		least  float64 // 0 if there is no target
	}{
		{"warm", "bare-go", 0.9}, {"warm", "oauth2-proxy", 6}, {"log", "warm", 0.85}, {"routes", "warm", 0.95},
		{"mirror-new", "ask-keycloak", 10}, {"roomy", "bare-go", 0}, {"warm", "haproxy", 0}, {"roomy", "haproxy", 0}, {"warm", "nginx", 0},
	} {
		of, to := r.load(ratio.of), r.load(ratio.to)
		if of == nil || to == nil {
			continue
		}
		ratios := of.rates() // round by round, since a round's turns share its noise
		for i, rate := range to.rates() {
			ratios[i] /= rate
		}
		t := atLeast("rate of "+ratio.of+" / "+ratio.to, median(ratios), ratio.least)
		if ratio.least == 0 {
			t.goal, t.verdict = "", ""
		}
		targets = append(targets, t)
	}
	if warm := r.load("warm"); warm != nil {
		targets = append(targets, atMost("resident MB of warm", warm.mostResident(), 40))
	}
	if e := r.enforcement; e != nil {
		targets = append(targets, atMost("µs of enforcement", e.micros, 3), atMost("allocations of enforcement", e.allocations, 5))
	}
	if m := r.memory; m != nil {
		targets = append(targets, atMost("resident at the end / halfway", m[len(m)-1].resident/m[len(m)/2].resident, 1.1))
	}
	return targets
}
