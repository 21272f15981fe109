//go:build e2e

// Command bench measures pep-proxy beside its peers, on loopback, and holds the
// figures against the project's targets. Run it with `make bench`.
//
// Each subject has one core. wrk and the upstream, an nginx, share another. The
// subjects take turns in each round, so that a noisy moment hits them alike,
// and the figures are the medians of the rounds.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

type options struct {
	subjects            []string
	duration, warmUp    time.Duration
	rounds, connections int
	tokens, distinct    int
	subjectCPU, loadCPU int
	profileDir          string
}

// The two measurements that are not made with wrk.
const enforcement, memory = "enforcement", "memory"

func parseFlags() (options, error) {
	var o options
	var names []string
	for _, s := range subjects {
		names = append(names, s.name)
	}
	names = append(names, enforcement, memory)

	chosen := flag.String("subjects", "all", "comma-separated `names` of what to measure")
	flag.DurationVar(&o.duration, "duration", 2*time.Second, "length of one turn, in whole seconds")
	flag.DurationVar(&o.warmUp, "warm-up", 3*time.Second, "load before the first round; ask-keycloak gets 20 times this, for the JVM")
	flag.IntVar(&o.rounds, "rounds", 21, "turns for each subject")
	flag.IntVar(&o.connections, "connections", 32, "wrk's connections")
	flag.IntVar(&o.tokens, "tokens", 1000, "tokens that wrk sends in turn")
	flag.IntVar(&o.distinct, "distinct", 1_000_000, "distinct tokens and paths for the subject memory")
	flag.IntVar(&o.subjectCPU, "subject-cpu", 0, "the subject's core")
	flag.IntVar(&o.loadCPU, "load-cpu", 1, "the core of wrk and the upstream")
	flag.StringVar(&o.profileDir, "profile", "", "after the rounds, write CPU and allocation profiles of each pep-proxy subject to this `folder`")
	flag.Usage = func() {
		out := flag.CommandLine.Output()
		fmt.Fprintln(out, "Flags:")
		flag.PrintDefaults()
		fmt.Fprintln(out, "\nSubjects:")
		for _, s := range subjects {
			fmt.Fprintf(out, "  %-14s %s\n", s.name, s.about)
		}
		fmt.Fprintf(out, "  %-14s the warm way from request to verdict, without HTTP\n", enforcement)
		fmt.Fprintf(out, "  %-14s resident memory while every token and path is new\n", memory)
	}
	flag.Parse()

	o.subjects = names
	if *chosen != "all" {
		o.subjects = strings.Split(*chosen, ",")
	}
	for _, name := range o.subjects {
		if !slices.Contains(names, name) {
			return o, fmt.Errorf("no subject is called %q: choose from %s", name, strings.Join(names, ", "))
		}
	}
	switch {
	case flag.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q: name subjects with -subjects", flag.Arg(0))
	case o.duration < time.Second || o.warmUp < time.Second || (o.duration%time.Second+o.warmUp%time.Second) != 0:
		return o, errors.New("-duration and -warm-up must be whole seconds, at least 1s")
	case o.rounds < 1 || o.connections < 1:
		return o, errors.New("-rounds and -connections must be at least 1")
	case o.tokens < 100 || o.distinct < 100:
		return o, errors.New("-tokens and -distinct must be at least 100")
	}
	return o, nil
}

func main() {
	o, err := parseFlags()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	b := &bench{options: o, run: newRun(), built: map[string]string{}}
	defer b.end()

	b.upstream = b.startUpstream()
	var r report
	if slices.Contains(o.subjects, enforcement) {
		r.enforcement = b.measureEnforcement()
	}
	r.loads = b.measureLoads()
	if slices.Contains(o.subjects, memory) {
		r.memory = b.measureMemory()
	}
	r.print(os.Stdout, o)
}
