package extauthz

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
)

// check puts one question to a real gRPC server in front of h.
func check(t *testing.T, h http.HandlerFunc, original *authv3.AttributeContext_HttpRequest) *authv3.CheckResponse {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := NewServer(h, slog.New(slog.DiscardHandler))
	go func() { _ = s.Serve(l) }()
	defer s.Stop()
	conn, err := grpc.NewClient(l.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	res, err := authv3.NewAuthorizationClient(conn).Check(t.Context(), &authv3.CheckRequest{Attributes: &authv3.AttributeContext{
		Source: &authv3.AttributeContext_Peer{Address: &corev3.Address{Address: &corev3.Address_SocketAddress{
			SocketAddress: &corev3.SocketAddress{Address: "192.0.2.7"},
		}}},
		Request: &authv3.AttributeContext_Request{Http: original},
	}})
	if err != nil {
		t.Fatal(err)
	}
	return res
}

// lines spells a header that replaces as "name=value", and one that is added as "name+value".
func lines(options []*corev3.HeaderValueOption) []string {
	var all []string
	for _, o := range options {
		sign := "+"
		if o.GetAppendAction() == corev3.HeaderValueOption_OVERWRITE_IF_EXISTS_OR_ADD {
			sign = "="
		}
		all = append(all, o.GetHeader().GetKey()+sign+o.GetHeader().GetValue())
	}
	return all
}

func TestQuestion(t *testing.T) {
	for name, original := range map[string]*authv3.AttributeContext_HttpRequest{
		"plain": {Headers: map[string]string{":path": "/", "x-forwarded-for": "198.51.100.1", "x-forwarded-proto": "https"}},
		"raw": {HeaderMap: &corev3.HeaderMap{Headers: []*corev3.HeaderValue{
			{Key: ":path", RawValue: []byte("/")}, {Key: "x-forwarded-for", RawValue: []byte("198.51.100.1")},
		}}},
	} {
		original.Method, original.Host, original.Scheme, original.Path = "PUT", "app.example", "http", "/a/../b%2F?c=d"
		got := make(chan *http.Request, 1)
		check(t, func(_ http.ResponseWriter, r *http.Request) { got <- r.Clone(context.Background()) }, original)
		r := <-got
		if r.Method != http.MethodPut || r.Host != "app.example" || r.URL.RequestURI() != "/.pep/auth/a/../b%2F?c=d" ||
			!strings.HasPrefix(r.RemoteAddr, "127.0.0.1:") || len(r.Header) != 2 || r.Header.Get("X-Forwarded-Proto") != "http" ||
			!slices.Equal(r.Header["X-Forwarded-For"], []string{"198.51.100.1", "192.0.2.7"}) {
			t.Errorf("%s: got %+v", name, r)
		}
	}
}

func TestAllow(t *testing.T) {
	res := check(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("X-Auth-Subject", "")
		w.Header().Set("Authorization", "Bearer same")
		w.Header().Set("Cookie", "a=\xff")
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Envoy-Auth-Headers-To-Remove", "x_a,x.b")
		w.WriteHeader(http.StatusOK)
	}, &authv3.AttributeContext_HttpRequest{Path: "/", Headers: map[string]string{"authorization": "Bearer same"}})
	ok := res.GetOkResponse()
	if res.GetStatus().GetCode() != int32(codes.OK) || !slices.Equal(lines(ok.GetHeaders()), []string{"cookie=a=!", "x-auth-subject="}) ||
		!slices.Equal(ok.GetHeadersToRemove(), []string{"x_a", "x.b"}) {
		t.Errorf("got %v", res)
	}
}

func TestRefusal(t *testing.T) {
	denied := check(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header()["Www-Authenticate"] = []string{"UMA", "Bearer"}
		w.WriteHeader(http.StatusUnauthorized)
		_, _ = io.WriteString(w, "no")
	}, &authv3.AttributeContext_HttpRequest{Path: "/"}).GetDeniedResponse()
	if denied.GetStatus().GetCode() != http.StatusUnauthorized || denied.GetBody() != "no" ||
		!slices.Equal(lines(denied.GetHeaders()), []string{"www-authenticate=UMA", "www-authenticate+Bearer"}) {
		t.Errorf("got %v", denied)
	}
}

func TestFailsClosed(t *testing.T) {
	allow := func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusOK) }
	for name, c := range map[string]struct {
		h        http.HandlerFunc
		original *authv3.AttributeContext_HttpRequest
		want     int
	}{
		"no request":    {allow, nil, 400},
		"no path":       {allow, &authv3.AttributeContext_HttpRequest{Path: "*"}, 400},
		"faulty escape": {allow, &authv3.AttributeContext_HttpRequest{Path: "/%zz"}, 400},
		"no answer":     {func(http.ResponseWriter, *http.Request) {}, &authv3.AttributeContext_HttpRequest{Path: "/"}, 403},
		"panic":         {func(http.ResponseWriter, *http.Request) { panic("bug") }, &authv3.AttributeContext_HttpRequest{Path: "/"}, 503},
	} {
		res := check(t, c.h, c.original)
		if res.GetStatus().GetCode() == int32(codes.OK) || int(res.GetDeniedResponse().GetStatus().GetCode()) != c.want {
			t.Errorf("%s: got %v", name, res)
		}
	}
}
