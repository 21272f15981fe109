package enforcer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/net/http/httpguts"
	"golang.org/x/sync/singleflight"
)

const (
	defaultSourceTimeout = 2 * time.Second
	defaultSourceBytes   = 64 << 10
	sourceCacheSize      = 1024
)

// A ClaimSource is an HTTP service that answers with claims, as JSON. If it
// fails, no decision can be had.
type ClaimSource struct {
	// URL takes no placeholders, so that no caller can choose where the request goes.
	URL string
	// Method is GET, the default, or POST.
	Method string
	// Headers and Parameters take placeholders. Parameters travel as the query of a GET, or the form of a POST.
	Headers    map[string][]string
	Parameters map[string][]string
	// Claims maps a claim's name to JSON pointers into the answer. If it is
	// empty, each top-level field is a claim.
	Claims map[string][]string
	// Timeout defaults to two seconds, and MaxBytes, the answer's limit, to 64 KiB.
	Timeout  time.Duration
	MaxBytes int64
	// CacheFor is how long an answer serves equal requests; zero for not at all.
	CacheFor time.Duration
	// Transport defaults to http.DefaultTransport.
	Transport http.RoundTripper
}

type claimSource struct {
	ClaimSource
	url                 *url.URL
	headers, parameters templates
	cache               *lru.Cache[string, sourceAnswer]
	calls               singleflight.Group
}

type sourceAnswer struct {
	claims map[string][]string
	until  time.Time
}

func newClaimSource(c ClaimSource) (*claimSource, error) {
	s := &claimSource{ClaimSource: c}
	s.Method = strings.ToUpper(cmp.Or(c.Method, http.MethodGet))
	s.Timeout, s.MaxBytes = cmp.Or(c.Timeout, defaultSourceTimeout), cmp.Or(c.MaxBytes, defaultSourceBytes)
	var errs [4]error
	var err error
	if s.url, err = url.Parse(c.URL); err != nil || s.url.Host == "" || s.url.Scheme != "http" && s.url.Scheme != "https" || strings.Contains(c.URL, "{") {
		errs[0] = errors.New("a claim source needs an http or https URL without placeholders")
	}
	if s.Method != http.MethodGet && s.Method != http.MethodPost {
		errs[1] = fmt.Errorf("a claim source's method is GET or POST, not %q", c.Method)
	}
	s.headers, errs[2] = parseTemplates("header", c.Headers)
	s.parameters, errs[3] = parseTemplates("parameter", c.Parameters)
	err = errors.Join(errs[:]...)
	for name := range c.Headers {
		if !httpguts.ValidHeaderFieldName(name) {
			err = errors.Join(err, fmt.Errorf("%q cannot be a header's name", name))
		}
	}
	for _, pointers := range c.Claims {
		for _, pointer := range pointers {
			err = errors.Join(err, checkPointer(pointer))
		}
	}
	if c.CacheFor > 0 {
		s.cache, _ = lru.New[string, sourceAnswer](sourceCacheSize) // fails only for a size below 1
	}
	return s, err
}

func (s *claimSource) fetch(ctx context.Context, in *claimInput) (map[string][]string, error) {
	headers, err := s.headers.expand(in)
	if err != nil {
		return nil, err
	}
	parameters, err := s.parameters.expand(in)
	if err != nil {
		return nil, err
	}
	form := url.Values(parameters).Encode()
	if s.cache == nil {
		return s.call(ctx, headers, form)
	}
	digest := sha256.Sum256([]byte(url.Values(headers).Encode() + "\n" + form))
	key := string(digest[:])
	if known, ok := s.cache.Get(key); ok && time.Now().Before(known.until) {
		return known.claims, nil
	}
	shared, err, _ := s.calls.Do(key, func() (any, error) {
		until := time.Now().Add(s.CacheFor)
		// Others wait for this call, so it outlives the request that began it.
		claims, err := s.call(context.WithoutCancel(ctx), headers, form)
		if err == nil {
			s.cache.Add(key, sourceAnswer{claims, until})
		}
		return claims, err
	})
	claims, _ := shared.(map[string][]string)
	return claims, err
}

func (s *claimSource) call(ctx context.Context, headers map[string][]string, form string) (map[string][]string, error) {
	ctx, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	request, err := s.request(ctx, headers, form)
	if err != nil {
		return nil, err
	}
	document, err := s.exchange(request)
	if err != nil {
		// Not the whole URL: its query may hold a credential.
		return nil, fmt.Errorf("claim source %s%s: %w", s.url.Host, s.url.Path, err)
	}
	claims := map[string][]string{}
	if len(s.Claims) == 0 {
		for name, value := range members(document) {
			claims[name] = jsonValues(value, "")
		}
	}
	for name, pointers := range s.Claims {
		claims[name] = nil
		for _, pointer := range pointers {
			claims[name] = append(claims[name], jsonValues(document, pointer)...)
		}
	}
	return claims, nil
}

func (s *claimSource) request(ctx context.Context, headers map[string][]string, form string) (*http.Request, error) {
	target, header := *s.url, http.Header{}
	var body io.Reader
	if s.Method == http.MethodPost {
		body = strings.NewReader(form)
		header.Set("Content-Type", "application/x-www-form-urlencoded")
	} else {
		target.RawQuery = strings.Trim(target.RawQuery+"&"+form, "&")
	}
	header.Set("Accept", "application/json")
	for name, values := range headers {
		header.Del(name)
		for _, value := range values {
			if !httpguts.ValidHeaderFieldValue(value) {
				return nil, malformed(fmt.Sprintf("the value for a claim source's header %s holds a control byte", name))
			}
			header.Add(name, value)
		}
	}
	request, err := http.NewRequestWithContext(ctx, s.Method, target.String(), body)
	if err != nil {
		return nil, errors.New("a claim source's URL is not valid")
	}
	request.Header = header
	return request, nil
}

func (s *claimSource) exchange(request *http.Request) (json.RawMessage, error) {
	// A redirect would carry the headers, and perhaps a token, elsewhere.
	client := http.Client{Transport: s.Transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return nil, errors.Unwrap(err) // without the URL
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return nil, fmt.Errorf("it answered %d", response.StatusCode)
	}
	document, err := io.ReadAll(io.LimitReader(response.Body, s.MaxBytes+1))
	switch {
	case err != nil:
		return nil, err
	case int64(len(document)) > s.MaxBytes:
		return nil, fmt.Errorf("its answer is over %d bytes", s.MaxBytes)
	case !json.Valid(document):
		return nil, errors.New("its answer is not JSON")
	}
	return document, nil
}
