package token

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/oauth2"
)

// maxAnswer bounds what the provider may send us.
const maxAnswer = 1 << 20

func newTransport(caPEM []byte) *http.Transport {
	t := &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		TLSClientConfig:     &tls.Config{MinVersion: tls.VersionTLS12},
		TLSHandshakeTimeout: 10 * time.Second,
		ForceAttemptHTTP2:   true,
		HTTP2:               &http.HTTP2Config{SendPingTimeout: 15 * time.Second},
		MaxIdleConnsPerHost: 64,
		IdleConnTimeout:     50 * time.Second,
	}
	if caPEM != nil {
		t.TLSClientConfig.RootCAs = x509.NewCertPool()
		t.TLSClientConfig.RootCAs.AppendCertsFromPEM(caPEM)
	}
	return t
}

func boundedClient(transport http.RoundTripper, timeout time.Duration) *http.Client {
	return &http.Client{Transport: bounded{transport}, Timeout: timeout, CheckRedirect: checkRedirect}
}

// checkRedirect lets documents move, but neither secrets nor https.
func checkRedirect(next *http.Request, via []*http.Request) error {
	if first := via[0]; len(via) > 3 || first.Method != http.MethodGet || first.URL.Scheme == "https" && next.URL.Scheme != "https" {
		return http.ErrUseLastResponse
	}
	return nil
}

// bounded cuts off answers, which go-oidc would read to their end.
type bounded struct{ next http.RoundTripper }

func (b bounded) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := b.next.RoundTrip(req)
	if err == nil {
		resp.Body = http.MaxBytesReader(nil, resp.Body, maxAnswer)
	}
	return resp, err
}

// send returns the body of a 200.
func send(client *http.Client, req *http.Request) ([]byte, error) {
	req.Header.Set("Accept", "application/json")
	resp, err := client.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, fmt.Errorf("%s: the answer is larger than 1 MiB", req.URL)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", req.URL, err)
	case resp.StatusCode == http.StatusOK:
		return body, nil
	case req.Method == http.MethodPost && (resp.StatusCode == http.StatusUnauthorized || resp.StatusCode == http.StatusForbidden):
		return nil, fmt.Errorf("%s answers %s; check oidc.client-id and oidc.client-secret", req.URL, resp.Status)
	}
	return nil, fmt.Errorf("%s answers %s", req.URL, resp.Status)
}

// post sends a form as our client. The call must be one that can be repeated.
func (v *Verifier) post(ctx context.Context, e *Endpoints, address string, form url.Values) ([]byte, error) {
	inForm := e.OAuth2.AuthStyle == oauth2.AuthStyleInParams
	if inForm {
		form.Set("client_id", v.cfg.ClientID)
		if v.cfg.ClientSecret != "" {
			form.Set("client_secret", v.cfg.ClientSecret)
		}
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	// The empty key, which is not sent, lets the transport try again on an idle connection that was closed.
	req.Header["Idempotency-Key"] = nil
	if !inForm {
		req.SetBasicAuth(url.QueryEscape(v.cfg.ClientID), url.QueryEscape(v.cfg.ClientSecret))
	}
	return send(v.provider.client, req)
}

// Revoke tells the provider to forget a refresh token (RFC 7009), if it has an endpoint for that.
func (v *Verifier) Revoke(ctx context.Context, refreshToken string) error {
	e, err := v.Endpoints(ctx)
	if err != nil || e.revocation == "" {
		return err
	}
	_, err = v.post(ctx, e, e.revocation, url.Values{"token": {refreshToken}, "token_type_hint": {"refresh_token"}})
	return err
}
