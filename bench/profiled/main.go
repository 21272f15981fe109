//go:build e2e

// Command profiled is pep-proxy with net/http/pprof at the address in PPROF_LISTEN.
package main

import (
	"log"
	"net/http"
	_ "net/http/pprof"
	"os"

	"github.com/pep-proxy/pep-proxy/cli"
)

func main() {
	addr := os.Getenv("PPROF_LISTEN")
	if addr == "" {
		log.Fatal("PPROF_LISTEN is not set")
	}
	go func() { log.Fatal(http.ListenAndServe(addr, nil)) }()
	cli.Main(cli.Options{})
}
