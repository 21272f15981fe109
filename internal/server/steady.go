package server

import (
	"io"
	"net"
	"net/http"
	"sync"
	"time"
)

// This file ends connections whose client has stalled. It limits pauses, never
// the whole, so that large bodies and quiet streams live on.

// A steadyListener's connections fail a write that the client does not take in time.
type steadyListener struct {
	net.Listener
	stall time.Duration
}

func (l steadyListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, ok := conn.(*net.TCPConn); ok && l.stall > 0 {
		return &steadyConn{Conn: tcp, tcp: tcp, stall: l.stall}, nil
	}
	return conn, err
}

// A steadyConn hides the TCPConn's ReadFrom, which would go round Write.
type steadyConn struct {
	net.Conn
	tcp   *net.TCPConn
	stall time.Duration
}

func (c *steadyConn) Write(p []byte) (int, error) {
	if err := c.SetWriteDeadline(time.Now().Add(c.stall)); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}

func (c *steadyConn) CloseWrite() error { return c.tcp.CloseWrite() }

// serveSteadily serves a request whose body fails if the client pauses too long.
func serveSteadily(h http.Handler, w http.ResponseWriter, r *http.Request, stall time.Duration) {
	// An HTTP/2 body of unknown length may be a stream, such as gRPC's, that is quiet by right.
	if stall == 0 || r.ContentLength == 0 || r.ContentLength < 0 && r.ProtoMajor > 1 {
		h.ServeHTTP(w, r)
		return
	}
	body := &steadyBody{ReadCloser: r.Body, control: http.NewResponseController(w), stall: stall, http1: r.ProtoMajor == 1}
	defer body.release()
	body.rest()
	// On a copy, since the http.Server looks at the type of the original's body.
	steady := *r
	steady.Body = body
	h.ServeHTTP(w, &steady)
}

type steadyBody struct {
	io.ReadCloser
	stall time.Duration
	http1 bool

	mu sync.Mutex
	// control is nil once the body or the handler has ended; a transport may read later.
	control *http.ResponseController
}

func (b *steadyBody) Read(p []byte) (int, error) {
	b.setDeadline(time.Now().Add(b.stall))
	n, err := b.ReadCloser.Read(p)
	if err == io.EOF {
		b.setDeadline(time.Time{})
	}
	if err != nil {
		b.release()
	}
	b.rest()
	return n, err
}

// rest sets the deadline for the time between reads. In HTTP/1 it bounds the
// server's own draining of the body. In HTTP/2 it would strike a client that
// only waits for a slow upstream.
func (b *steadyBody) rest() {
	var deadline time.Time
	if b.http1 {
		deadline = time.Now().Add(b.stall)
	}
	b.setDeadline(deadline)
}

func (b *steadyBody) setDeadline(t time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.control != nil {
		_ = b.control.SetReadDeadline(t) // on a closed connection the read fails too
	}
}

func (b *steadyBody) release() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.control = nil
}
