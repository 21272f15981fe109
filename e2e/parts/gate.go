//go:build e2e

package parts

import (
	"net"
	"sync"
)

// A Gate relays TCP connections to a target, and can fail as a network does.
type Gate struct {
	Addr string
	URL  string // "http://" + Addr

	t        T
	target   string
	mu       sync.Mutex
	changed  *sync.Cond
	listener net.Listener // nil while cut
	hung     bool
	conns    map[net.Conn]bool // the clients' connections
}

// StartGate returns an open gate before target, a host:port.
func StartGate(t T, target string) *Gate {
	t.Helper()
	g := &Gate{Addr: FreeAddr(t), t: t, target: target, conns: map[net.Conn]bool{}}
	g.URL = "http://" + g.Addr
	g.changed = sync.NewCond(&g.mu)
	g.Open()
	t.Cleanup(g.Cut)
	return g
}

// Open ends a cut or a hang. Bytes that were held up are delivered.
func (g *Gate) Open() {
	g.t.Helper()
	g.listen(false)
}

// Hang keeps connections open and accepts new ones, but passes nothing on.
func (g *Gate) Hang() {
	g.t.Helper()
	g.listen(true)
}

// Cut closes every connection and refuses new ones.
func (g *Gate) Cut() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.listener != nil {
		_ = g.listener.Close()
	}
	for conn := range g.conns {
		_ = conn.Close()
	}
	clear(g.conns)
	g.listener, g.hung = nil, false
	g.changed.Broadcast()
}

// Conns returns how many connections are open.
func (g *Gate) Conns() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.conns)
}

func (g *Gate) listen(hung bool) {
	g.t.Helper()
	g.mu.Lock()
	defer g.mu.Unlock()
	g.hung = hung
	g.changed.Broadcast()
	if g.listener != nil {
		return
	}
	l, err := listen(g.Addr)
	check(g.t, err)
	g.listener = l
	go func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			go g.relay(l, conn)
		}
	}()
}

func (g *Gate) relay(from net.Listener, conn net.Conn) {
	defer conn.Close()
	g.mu.Lock()
	if g.listener != from { // cut since it was accepted
		g.mu.Unlock()
		return
	}
	g.conns[conn] = true
	g.mu.Unlock()
	defer func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		delete(g.conns, conn)
	}()

	if !g.passes(conn) {
		return
	}
	target, err := dial(g.target)
	if err != nil {
		return
	}
	go g.pump(conn, conn, target)
	g.pump(conn, target, conn)
}

// pump copies one direction of a client's connection, and then closes dst.
func (g *Gate) pump(client, dst, src net.Conn) {
	defer dst.Close()
	buf := make([]byte, 16<<10)
	for {
		n, readErr := src.Read(buf)
		if !g.passes(client) {
			return
		}
		if _, err := dst.Write(buf[:n]); err != nil || readErr != nil {
			return
		}
	}
}

// passes waits out a hang, and reports whether the connection has not been cut.
func (g *Gate) passes(client net.Conn) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	for g.hung && g.conns[client] {
		g.changed.Wait()
	}
	return g.conns[client]
}
