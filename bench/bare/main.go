//go:build e2e

// Command bare is the benchmark's yardstick: httputil.ReverseProxy, tuned, with no checks.
//
//	bare LISTEN UPSTREAM
package main

import (
	"log"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"runtime/debug"
	"sync"
	"time"
)

type buffer = [32 << 10]byte

type buffers struct{ pool sync.Pool }

func (b *buffers) Get() []byte {
	if buf, ok := b.pool.Get().(*buffer); ok {
		return buf[:]
	}
	return make([]byte, len(buffer{}))
}

func (b *buffers) Put(buf []byte) { b.pool.Put((*buffer)(buf)) }

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: bare LISTEN UPSTREAM")
	}
	upstream, err := url.Parse(os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	debug.SetGCPercent(400) // its heap is so small that the default would collect all the time
	server := http.Server{Addr: os.Args[1], ReadHeaderTimeout: 10 * time.Second, Handler: &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(upstream)
			r.SetXForwarded()
		},
		Transport:  &http.Transport{MaxIdleConnsPerHost: 1024, DisableCompression: true},
		BufferPool: &buffers{},
	}}
	log.Fatal(server.ListenAndServe())
}
