//go:build e2e

package parts

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"strconv"
	"sync/atomic"
)

// Ports come from below Linux's ephemeral range, so that no outgoing connection
// can take one before its server binds it, or while that server restarts.
const firstPort, portCount = 20000, 12000

var (
	portOffset = rand.IntN(portCount) // keeps simultaneous runs apart
	portsTaken atomic.Int32
)

// FreePort returns a loopback port that is free and that this run has not been given before.
func FreePort(t T) int {
	t.Helper()
	port, err := freePort()
	check(t, err)
	return port
}

// FreeAddr returns "127.0.0.1:" and a [FreePort].
func FreeAddr(t T) string {
	t.Helper()
	return loopback(FreePort(t))
}

func freePort() (int, error) {
	for n := int(portsTaken.Add(1)); n <= portCount; n = int(portsTaken.Add(1)) {
		port := firstPort + (portOffset+n)%portCount
		if l, err := listen(loopback(port)); err == nil {
			return port, l.Close()
		}
	}
	return 0, errors.New("no free port is left")
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

func listen(addr string) (net.Listener, error) {
	return new(net.ListenConfig).Listen(context.Background(), "tcp", addr)
}

func dial(addr string) (net.Conn, error) {
	return (&net.Dialer{Timeout: Patience}).DialContext(context.Background(), "tcp", addr)
}

// Listening returns nil if addr accepts connections.
func Listening(addr string) error {
	conn, err := dial(addr)
	if err != nil {
		return err
	}
	return conn.Close()
}
