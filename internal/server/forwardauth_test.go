package server

import (
	"net/http"
	"regexp"
	"testing"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

func TestGRPCChecksFollowAReload(t *testing.T) {
	const envoy = "trusted-proxies: [127.0.0.1]\nforward-auth: {dialect: envoy, grpc-listen: \"127.0.0.1:0\"}\n"
	r := newRig(t, nil).open(envoy + "paths: [{path: /a, allow: authenticated}]")
	stop, done := r.run()
	address := regexp.MustCompile(`grpc-listen","address":"(.*?)"`).FindStringSubmatch(r.logged.String())[1]
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	check := func(path string) (*authv3.CheckResponse, error) {
		return authv3.NewAuthorizationClient(conn).Check(t.Context(), &authv3.CheckRequest{Attributes: &authv3.AttributeContext{
			Request: &authv3.AttributeContext_Request{Http: &authv3.AttributeContext_HttpRequest{Method: http.MethodGet, Host: "app.example", Path: path}},
		}})
	}
	reload := func(rest string) {
		r.write(r.file, r.yaml(rest))
		if err := r.Reload(); err != nil {
			t.Fatal(err)
		}
	}

	if res, err := check("/a"); res.GetDeniedResponse().GetStatus().GetCode() != http.StatusUnauthorized {
		t.Errorf("a stranger got %v, %v", res, err)
	}
	reload(envoy + "paths: [{path: /a, allow: anyone}]")
	if res, err := check("/a"); res.GetOkResponse() == nil {
		t.Errorf("after the reload, got %v, %v", res, err)
	}
	// The listener outlives its section, and the upstream's 200 must not pass for an allow.
	reload("paths: [{path: /a, allow: anyone}]")
	if res, err := check("/../../a"); res.GetDeniedResponse() == nil {
		t.Errorf("without forward-auth, got %v, %v", res, err)
	}
	stop()
	<-done
	if _, err := check("/a"); err == nil {
		t.Error("the listener outlived the shutdown")
	}
}
