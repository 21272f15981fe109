//go:build e2e

package main

import (
	"os/exec"
	"regexp"
	"strconv"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

type enforcementCost struct{ micros, allocations float64 }

var benchmarkLine = regexp.MustCompile(`([\d.]+) ns/op.*\s(\d+) allocs/op`)

// measureEnforcement runs the Go benchmark of the warm way from request to verdict.
func (b *bench) measureEnforcement() *enforcementCost {
	b.Logf("running BenchmarkWarm")
	out := parts.Output(b, exec.Command("go", "test", "-C", parts.Root(b), "./internal/server",
		"-run=^$", "-bench=^BenchmarkWarm$", "-benchmem", "-cpu=1", "-count="+strconv.Itoa(b.rounds)))
	var micros, allocations []float64
	for _, line := range benchmarkLine.FindAllStringSubmatch(out, -1) {
		nanos, err := strconv.ParseFloat(line[1], 64)
		b.check(err)
		allocs, err := strconv.ParseFloat(line[2], 64)
		b.check(err)
		micros, allocations = append(micros, nanos/1e3), append(allocations, allocs)
	}
	if len(micros) != b.rounds {
		b.Fatalf("want %d results of one benchmark:\n%s", b.rounds, out)
	}
	return &enforcementCost{median(micros), median(allocations)}
}
