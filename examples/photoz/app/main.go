// Command app runs the Photoz app by itself, for the pep-proxy.yaml in the folder above.
package main

import (
	"flag"
	"log"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/pep-proxy/pep-proxy/internal/demo/photoz"
)

func main() {
	listen := flag.String("listen", "127.0.0.1:3000", "where to listen; only the proxy may be able to reach it")
	realm := flag.String("realm", "http://127.0.0.1:8080/.pep/realms/photoz", "the UMA server")
	flag.Parse()
	app := photoz.New(*realm, os.Getenv("CLIENT_SECRET"), slog.Default())
	log.Fatal((&http.Server{Addr: *listen, Handler: app, ReadHeaderTimeout: 10 * time.Second}).ListenAndServe())
}
