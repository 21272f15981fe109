package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pep-proxy/pep-proxy/internal/config"
)

func healthCommand(o Options) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Ask a running pep-proxy whether it is healthy",
		Long: `Health is for a container's health check, where there is no curl. It asks /healthz
at the configuration's admin.listen; without one, it connects to listen.

It exits with 0 if all is well, and with 1 if not.`,
		Args: cobra.NoArgs,
	}
	file := configFlag(cmd)
	url := cmd.Flags().String("url", "", "ask this `URL`, and read no configuration")
	ready := cmd.Flags().Bool("ready", false, "ask /readyz in place of /healthz")
	timeout := cmd.Flags().Duration("timeout", 3*time.Second, "how long to wait")
	cmd.MarkFlagsMutuallyExclusive("config", "url")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), *timeout)
		defer cancel()
		path := "/healthz"
		if *ready {
			path = "/readyz"
		}
		if *url != "" {
			return askHealth(ctx, *url, path)
		}
		listen, admin, err := config.Listeners(*file, o.config())
		switch {
		case err != nil:
			return err
		case admin != "":
			return askHealth(ctx, "http://"+dialable(admin), path)
		case *ready:
			return errors.New("--ready needs admin.listen in " + *file)
		}
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", dialable(listen))
		if err != nil {
			return err
		}
		return conn.Close()
	}
	return cmd
}

// dialable turns an address of every interface into one of loopback.
func dialable(address string) string {
	host, port, err := net.SplitHostPort(address)
	if err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return address
}

// askHealth gets url, or path there if url has none.
func askHealth(ctx context.Context, url, path string) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, http.NoBody)
	if err != nil {
		return err
	}
	if strings.Trim(req.URL.Path, "/") == "" {
		req.URL.Path = path
	}
	// A bare transport follows no redirect and ignores HTTP_PROXY.
	resp, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode == http.StatusOK {
		return nil
	}
	body, _ := io.ReadAll(io.LimitReader(resp.Body, 500)) // The status says enough without it.
	return fmt.Errorf("%s answers %s: %s", req.URL.Redacted(), resp.Status, printable(strings.TrimSpace(string(body))))
}
