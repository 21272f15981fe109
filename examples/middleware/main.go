// Command middleware is a Go service that enforces a pep-proxy configuration itself.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/pep-proxy/pep-proxy/middleware"
)

func main() {
	config := flag.String("config", "pep-proxy.yaml", "the configuration file")
	listen := flag.String("listen", "127.0.0.1:8080", "where to listen")
	flag.Parse()
	log.Fatal(serve(*config, *listen))
}

func serve(config, listen string) error {
	pep, err := middleware.New(config, middleware.Options{})
	if err != nil {
		return err
	}
	defer pep.Close()
	go pep.Watch(context.Background())

	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, "Anyone may read this.")
	})
	mux.HandleFunc("/reports/{id}", func(w http.ResponseWriter, r *http.Request) {
		v, _ := middleware.Verdict(r.Context())
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		fmt.Fprintf(w, "%s was granted %v on %s.\n", v.Caller.Identity.Username, v.Scopes, v.Resource.Name)
	})
	return (&http.Server{Addr: listen, Handler: pep.Wrap(mux), ReadHeaderTimeout: 10 * time.Second}).ListenAndServe()
}
