package uma

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/pep-proxy/pep-proxy/internal/keycloak/wire"
)

// The endpoints, below the realm.
const (
	discoveryPath     = "/.well-known/uma2-configuration"
	tokenPath         = "/protocol/openid-connect/token"
	introspectionPath = tokenPath + "/introspect"
	certsPath         = "/protocol/openid-connect/certs"
	resourcesPath     = "/authz/protection/resource_set"
	permissionPath    = "/authz/protection/permission"
	grantsPath        = permissionPath + "/ticket"
	policiesPath      = "/authz/protection/uma-policy"
)

// Surroundings are what the endpoints need to know of the app that they are part of.
type Surroundings struct {
	// Reserved reports the claims that no caller may push.
	Reserved func(claim string) bool
	// Client returns the address of a request's sender, past trusted proxies.
	Client func(*http.Request) (netip.Addr, error)
}

// An endpoint answers through the call, or returns why it does not.
type endpoint func(*call) error

// Handler serves everything below Path.
func (s *Server) Handler(app Surroundings) http.Handler {
	mux := http.NewServeMux()
	route := func(path string, methods map[string]endpoint) {
		h := s.serve(app, methods)
		mux.Handle(s.Path()+path, h)
		if !strings.HasSuffix(path, "}") {
			mux.Handle(s.Path()+path+"/{$}", h) // as Keycloak does; its Java client adds the slash
		}
	}
	const get, post, put, del = http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete
	route(discoveryPath, map[string]endpoint{get: s.discovery})
	route(certsPath, map[string]endpoint{get: s.certs})
	route(tokenPath, map[string]endpoint{post: s.token})
	route(introspectionPath, map[string]endpoint{post: s.introspect})
	route(resourcesPath, s.protect(withRole, map[string]endpoint{get: s.listResources, post: s.createResource}))
	route(resourcesPath+"/{id}", s.protect(withRole, map[string]endpoint{get: s.readResource, put: s.updateResource, del: s.deleteResource}))
	route(permissionPath, s.protect(anyUser, map[string]endpoint{post: s.createTicket}))
	route(grantsPath, s.protect(anyUser, map[string]endpoint{get: s.listGrants, post: s.createGrant, put: s.updateGrant}))
	route(grantsPath+"/count", s.protect(anyUser, map[string]endpoint{get: s.countGrants}))
	route(grantsPath+"/{id}", s.protect(anyUser, map[string]endpoint{del: s.deleteGrant}))
	route(policiesPath, s.protect(anyUser, map[string]endpoint{get: s.listPolicies}))
	route(policiesPath+"/{id}", s.protect(anyUser, map[string]endpoint{
		post: s.createPolicy, get: s.readPolicy, put: s.updatePolicy, del: s.deletePolicy,
	}))
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		s.fail(&call{w: w, Request: r}, refuse(http.StatusNotFound, "not_found", "No such endpoint: see %s", s.issuer+discoveryPath))
	})
	return mux
}

func (s *Server) serve(app Surroundings, methods map[string]endpoint) http.Handler {
	var names []string
	for name := range methods {
		names = append(names, name)
	}
	allowed := strings.Join(sortedSet(names), ", ")
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// No endpoint reads a cookie, so a page of another origin can do only what its own tokens allow.
		h := w.Header()
		h.Set("Access-Control-Allow-Origin", "*")
		if r.Method == http.MethodOptions {
			h.Set("Access-Control-Allow-Methods", allowed)
			h.Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
			h.Set("Access-Control-Max-Age", "3600")
			w.WriteHeader(http.StatusNoContent)
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), callTimeout)
		defer cancel()
		c := &call{w: w, Request: r.WithContext(ctx), app: app}
		serve, ok := methods[r.Method]
		if !ok {
			h.Set("Allow", allowed)
			s.fail(c, refuse(http.StatusMethodNotAllowed, "invalid_request", "This endpoint takes %s", allowed))
		} else if err := serve(c); err != nil {
			s.fail(c, err)
		}
	})
}

// fail answers with a refusal. Any other error is an outage, whose cause only the log learns.
func (s *Server) fail(c *call, err error) {
	refusal, ok := errors.AsType[*wire.Error](err)
	if !ok {
		if !errors.Is(c.Context().Err(), context.Canceled) {
			s.o.Log.Warn("a UMA call could not be served", "method", c.Method, "endpoint", c.Pattern, "error", err)
		}
		c.w.Header().Set("Retry-After", "1")
		refusal = &wire.Error{Status: http.StatusServiceUnavailable, Code: "temporarily_unavailable", Description: "Try again shortly."}
	}
	_ = c.reply(refusal.Status, refusal) // strings always encode
}

func refuse(status int, code, format string, args ...any) error {
	return &wire.Error{Status: status, Code: code, Description: fmt.Sprintf(format, args...)}
}

func invalidRequest(format string, args ...any) error {
	return refuse(http.StatusBadRequest, "invalid_request", format, args...)
}

func overLimit(format string, args ...any) error {
	return refuse(http.StatusTooManyRequests, "limit_exceeded", format, args...)
}

func (s *Server) discovery(c *call) error {
	return c.reply(http.StatusOK, struct {
		wire.Discovery
		GrantTypes  []string `json:"grant_types_supported"`
		AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
		Scopes      []string `json:"scopes_supported"`
	}{
		Discovery: wire.Discovery{
			Issuer: s.issuer, TokenEndpoint: s.issuer + tokenPath, IntrospectionEndpoint: s.issuer + introspectionPath,
			JWKSURI: s.issuer + certsPath, ResourceRegistrationEndpoint: s.issuer + resourcesPath,
			PermissionEndpoint: s.issuer + permissionPath, PolicyEndpoint: s.issuer + policiesPath,
		},
		GrantTypes:  []string{grantClientCredentials, wire.GrantUMATicket},
		AuthMethods: []string{"client_secret_basic", "client_secret_post"},
		Scopes:      []string{protectionRole},
	})
}

func (s *Server) certs(c *call) error { return c.reply(http.StatusOK, s.keys.Load().public()) }
