//go:build e2e

package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/pep-proxy/pep-proxy/e2e/parts"
)

type usage struct {
	cpu      time.Duration // user and system, so far
	resident float64       // megabytes
}

// usage adds up what proc(5) says of the processes and their children.
func (b *bench) usage(processes ...*parts.Process) usage {
	const tick = 10 * time.Millisecond
	var u usage
	for _, p := range processes {
		for _, pid := range append(p.Children(), p.PID()) {
			stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
			b.check(err)
			fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:])) // from the third on
			field := func(n int) int {
				value, err := strconv.Atoi(fields[n-3])
				b.check(err)
				return value
			}
			u.cpu += time.Duration(field(14)+field(15)) * tick
			u.resident += float64(field(24)*os.Getpagesize()) / 1e6
		}
	}
	return u
}
