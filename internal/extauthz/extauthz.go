// Package extauthz serves Envoy's gRPC authorization service. It only translates:
// the answers come from a forward-auth handler that speaks the envoy dialect.
package extauthz

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"runtime/debug"
	"slices"
	"strings"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	typev3 "github.com/envoyproxy/go-control-plane/envoy/type/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/pep-proxy/pep-proxy/internal/page"
	"github.com/pep-proxy/pep-proxy/proxy"
)

// NewServer returns a gRPC server that puts each check to forwardAuth.
func NewServer(forwardAuth http.Handler, log *slog.Logger, options ...grpc.ServerOption) *grpc.Server {
	s := grpc.NewServer(options...)
	authv3.RegisterAuthorizationServer(s, &service{forwardAuth: forwardAuth, log: log})
	return s
}

type service struct {
	authv3.UnimplementedAuthorizationServer
	forwardAuth http.Handler
	log         *slog.Logger
}

// Check refuses with an answer and never with an error, which Envoy can be set to take for an allow.
func (s *service) Check(ctx context.Context, check *authv3.CheckRequest) (response *authv3.CheckResponse, _ error) {
	r, err := question(ctx, check.GetAttributes())
	// Unlike net/http, gRPC lets a panic end the process.
	defer func() {
		if cause := recover(); cause != nil {
			s.log.ErrorContext(ctx, "panic in an ext_authz check", "panic", cause, "stack", string(debug.Stack()))
			response = failure(r, http.StatusServiceUnavailable, page.NewRequestID())
		}
	}()
	if err != nil {
		id := page.NewRequestID()
		s.log.WarnContext(ctx, "forward-auth question refused", "request_id", id, "peer", r.RemoteAddr, "reason", err.Error())
		return failure(r, http.StatusBadRequest, id), nil
	}
	a := &answer{header: http.Header{}}
	s.forwardAuth.ServeHTTP(a, r)
	if a.status != http.StatusOK {
		return a.denied(), nil
	}
	return a.allowed(r), nil
}

// question returns the request that Envoy would send over HTTP. With an error, it lacks the URL.
func question(ctx context.Context, attributes *authv3.AttributeContext) (*http.Request, error) {
	original := attributes.GetRequest().GetHttp()
	r := &http.Request{Method: original.GetMethod(), Host: original.GetHost(), Header: headers(original), Body: http.NoBody}
	r = r.WithContext(ctx)
	if p, ok := peer.FromContext(ctx); ok {
		r.RemoteAddr = p.Addr.String()
	}
	// Unless use_remote_address is on, these two headers are the client's own.
	r.Header.Set("X-Forwarded-Proto", original.GetScheme())
	if source := attributes.GetSource().GetAddress().GetSocketAddress().GetAddress(); source != "" {
		r.Header.Add("X-Forwarded-For", source)
	}
	var err error
	r.URL, err = url.ParseRequestURI(proxy.ForwardAuthPath + original.GetPath())
	if err != nil || !strings.HasPrefix(original.GetPath(), "/") {
		// The parser's error would put the query into the log.
		return r, errors.New("the original path is missing or unreadable")
	}
	return r, nil
}

// headers reads both of Envoy's forms; encode_raw_headers chooses between them.
func headers(original *authv3.AttributeContext_HttpRequest) http.Header {
	h := http.Header{}
	for name, value := range original.GetHeaders() {
		h.Add(name, value)
	}
	for _, line := range original.GetHeaderMap().GetHeaders() {
		h.Add(line.GetKey(), line.GetValue()+string(line.GetRawValue()))
	}
	maps.DeleteFunc(h, func(name string, _ []string) bool { return strings.HasPrefix(name, ":") })
	return h
}

func failure(r *http.Request, status int, id string) *authv3.CheckResponse {
	a := &answer{header: http.Header{}}
	page.Templates{}.Write(a, r, page.Message{Status: status, RequestID: id})
	return a.denied()
}

// An answer records a response. One for which no status was written denies.
type answer struct {
	status int
	header http.Header
	body   bytes.Buffer
}

func (a *answer) Header() http.Header         { return a.header }
func (a *answer) WriteHeader(status int)      { a.status = status }
func (a *answer) Write(b []byte) (int, error) { return a.body.Write(b) }

func (a *answer) allowed(r *http.Request) *authv3.CheckResponse {
	const removeHeader = "X-Envoy-Auth-Headers-To-Remove"
	ok := &authv3.OkHttpResponse{}
	if list := a.header.Get(removeHeader); list != "" {
		ok.HeadersToRemove = strings.Split(list, ",")
	}
	a.header.Del(removeHeader)
	a.header.Del("Cache-Control") // It is about the answer; all else is for the app.
	for _, name := range []string{"Cookie", "Authorization"} {
		if slices.Equal(a.header[name], r.Header[name]) {
			a.header.Del(name)
		}
	}
	ok.Headers = a.options()
	return &authv3.CheckResponse{
		Status:       status.New(codes.OK, "").Proto(),
		HttpResponse: &authv3.CheckResponse_OkResponse{OkResponse: ok},
	}
}

func (a *answer) denied() *authv3.CheckResponse {
	a.header.Del("Content-Length")
	return &authv3.CheckResponse{
		Status: status.New(codes.PermissionDenied, "").Proto(),
		HttpResponse: &authv3.CheckResponse_DeniedResponse{DeniedResponse: &authv3.DeniedHttpResponse{
			Status:  &typev3.HttpStatus{Code: typev3.StatusCode(cmp.Or(a.status, http.StatusForbidden))}, //nolint:gosec // A status has three digits.
			Headers: a.options(),
			Body:    asProtoString(a.body.String()),
		}},
	}
}

// options makes each header replace the client's, even with an empty value.
func (a *answer) options() []*corev3.HeaderValueOption {
	var options []*corev3.HeaderValueOption
	for _, name := range slices.Sorted(maps.Keys(a.header)) {
		action := corev3.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD
		for _, value := range a.header[name] {
			options = append(options, &corev3.HeaderValueOption{
				Header:       &corev3.HeaderValue{Key: strings.ToLower(name), Value: asProtoString(value)},
				AppendAction: action, KeepEmptyValue: true,
			})
			action = corev3.HeaderValueOption_APPEND_IF_EXISTS_OR_ADD
		}
	}
	return options
}

// asProtoString replaces what is not UTF-8, since it would fail the whole response.
func asProtoString(s string) string { return strings.ToValidUTF8(s, "!") }
