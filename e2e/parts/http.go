//go:build e2e

package parts

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// client follows no redirect, keeps no cookie and ignores HTTP_PROXY.
var client = &http.Client{
	Timeout:       Patience,
	Transport:     &http.Transport{MaxIdleConnsPerHost: 1024, DisableCompression: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// A Request is an HTTP request in the form that a test table wants.
type Request struct {
	Method string // GET if empty
	URL    string
	Token  string      // sent as a bearer token
	Header http.Header // names go out as spelt; "Host" sets the host
	Body   string
}

// A Response is an HTTP response that has been read to its end.
type Response struct {
	Status int
	Header http.Header
	Body   string
}

// Try sends the request and follows no redirect. Any goroutine may call it.
func (r Request) Try() (Response, error) {
	req, err := http.NewRequestWithContext(context.Background(), r.Method, r.URL, strings.NewReader(r.Body))
	if err != nil {
		return Response{}, err
	}
	if r.Header != nil {
		req.Header = r.Header.Clone()
	}
	if host := r.Header.Get("Host"); host != "" {
		req.Host = host
	}
	if r.Token != "" {
		req.Header.Set("Authorization", "Bearer "+r.Token)
	}
	resp, err := client.Do(req)
	if err != nil {
		return Response{}, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return Response{Status: resp.StatusCode, Header: resp.Header, Body: string(body)}, err
}

// Do is like [Request.Try], but fails the test if no response comes.
func (r Request) Do(t T) Response {
	t.Helper()
	resp, err := r.Try()
	check(t, err)
	return resp
}

// Want is like [Request.Do], and also fails the test on any other status.
func (r Request) Want(t T, status int) Response {
	t.Helper()
	resp, err := r.expect(status)
	check(t, err)
	return resp
}

// Answers returns a condition for [WaitFor]: the request gets this status.
func (r Request) Answers(status int) func() error {
	return func() error {
		_, err := r.expect(status)
		return err
	}
}

func (r Request) expect(status int) (Response, error) {
	resp, err := r.Try()
	if err == nil && resp.Status != status {
		err = fmt.Errorf("%s %s: status %d, want %d: %.500s", r.Method, r.URL, resp.Status, status, resp.Body)
	}
	return resp, err
}

// Get returns a GET request. The token may be empty.
func Get(url, token string) Request {
	return Request{Method: http.MethodGet, URL: url, Token: token}
}

// Decode reads the body as JSON.
func (r Response) Decode(t T, into any) {
	t.Helper()
	if err := json.Unmarshal([]byte(r.Body), into); err != nil {
		t.Fatalf("response with status %d: %v: %.500s", r.Status, err, r.Body)
	}
}
