package server

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const allPublic = "paths: [{path: /*, allow: anyone}]\n"

func TestShutdownFailsReadinessThenDrains(t *testing.T) {
	t.Parallel()
	arrived, release := make(chan struct{}), make(chan struct{})
	r := newRig(t, func(w http.ResponseWriter, _ *http.Request) {
		close(arrived)
		<-release
		fmt.Fprint(w, "whole")
	}).open(allPublic + "shutdown: {timeout: 1m}")
	stop, done := r.run()
	answer := make(chan string)
	go func() {
		_, body, err := fetch(t.Context(), r.upstream.Client(), r.url)
		answer <- fmt.Sprint(body, err)
	}()
	<-arrived
	stop()
	r.await("not ready", func() bool {
		_, body, _ := fetch(t.Context(), r.upstream.Client(), r.adminURL+"/readyz")
		return body == "shutting down\n"
	})
	select {
	case <-done:
		t.Error("the server ended with a request under way")
	default:
	}
	close(release)
	if got := <-answer; got != "whole<nil>" {
		t.Errorf("the request under way got %s", got)
	}
	<-done
}

func TestShutdownTimeoutEndsStreams(t *testing.T) {
	t.Parallel()
	arrived := make(chan struct{})
	r := newRig(t, func(_ http.ResponseWriter, r *http.Request) {
		close(arrived)
		<-r.Context().Done()
	}).open(allPublic + "shutdown: {timeout: 50ms}")
	stop, done := r.run()
	conn := dial(t, r, "GET / HTTP/1.1\r\nHost: x\r\n\r\n")
	<-arrived
	stop()
	<-done
	wantClosed(t, conn)
}

func TestHTTP2WithAndWithoutTLS(t *testing.T) {
	t.Parallel()
	lender := httptest.NewTLSServer(nil)
	defer lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AddCert(lender.Certificate())
	for scheme, section := range map[string]string{"http": "", "https": "tls: {cert: cert.pem, key: key.pem}"} {
		r := newRig(t, nil)
		dir := filepath.Dir(r.file)
		r.write(filepath.Join(dir, "cert.pem"), string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})))
		r.write(filepath.Join(dir, "key.pem"), string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
		r.open(allPublic + section).run()
		transport := &http.Transport{Protocols: new(http.Protocols), TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}}
		transport.Protocols.SetHTTP2(true)
		transport.Protocols.SetUnencryptedHTTP2(true)
		response, _, err := fetch(t.Context(), &http.Client{Transport: transport}, strings.Replace(r.url, "http", scheme, 1))
		if err != nil || response.StatusCode != http.StatusOK || response.ProtoMajor != 2 {
			t.Errorf("%s: %+v, %v", scheme, response, err)
		}
		transport.CloseIdleConnections()
	}
}

func dial(t *testing.T, r *rig, text string) net.Conn {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(r.url, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_, err = io.WriteString(conn, text)
	if err := errors.Join(err, conn.SetDeadline(time.Now().Add(time.Minute))); err != nil {
		t.Fatal(err)
	}
	return conn
}

func wantClosed(t *testing.T, conn net.Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the connection stays open")
	}
}

func TestSlowClientsAreCutOff(t *testing.T) {
	t.Parallel()
	flooded := make(chan struct{})
	r := newRig(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/flood" {
			_, _ = io.Copy(io.Discard, r.Body)
			return
		}
		defer close(flooded)
		for chunk := make([]byte, 1<<16); r.Context().Err() == nil; {
			_, _ = w.Write(chunk)
		}
	}).open("paths: [{path: /*, allow: anyone}, {path: /shut, allow: authenticated}]\nlimits: {header-timeout: 1s, stall-timeout: 100ms}")
	r.run()
	dial(t, r, "GET /flood HTTP/1.1\r\nHost: x\r\n\r\n")
	for _, conn := range []net.Conn{
		dial(t, r, "GET / HTTP/1.1\r\nHost:"),
		dial(t, r, "POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 10\r\n\r\nhalf"),
		dial(t, r, "POST /shut HTTP/1.1\r\nHost: x\r\nContent-Length: 10\r\n\r\nhalf"),
	} {
		wantClosed(t, conn)
	}
	select {
	case <-flooded:
	case <-time.After(time.Minute):
		t.Error("a client that reads nothing keeps the upstream busy")
	}
}

func TestLimitsSpareQuietUpstreamsAndRefuseLargeHeaders(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		time.Sleep(1500 * time.Millisecond)
	}).open(allPublic + "limits: {stall-timeout: 1s, header-size: 8KiB}")
	r.run()
	for text, status := range map[string]string{
		"POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 5\r\n\r\nwhole":                "200",
		"GET / HTTP/1.1\r\nHost: x\r\nX: " + strings.Repeat("x", 16<<10) + "\r\n\r\n": "431",
	} {
		if line, err := bufio.NewReader(dial(t, r, text)).ReadString('\n'); !strings.Contains(line, status) {
			t.Errorf("%.40q: %q, %v; want %s", text, line, err, status)
		}
	}
}
