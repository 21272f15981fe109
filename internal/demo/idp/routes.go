package idp

import (
	"encoding/json"
	"net/http"
)

// The endpoints, below the issuer.
const (
	Discovery     = "/.well-known/openid-configuration"
	Keys          = "/protocol/openid-connect/certs"
	Authorization = "/protocol/openid-connect/auth"
	Token         = "/protocol/openid-connect/token"
	Introspection = Token + "/introspect"
	Revocation    = "/protocol/openid-connect/revoke"
	Logout        = "/protocol/openid-connect/logout"
)

const maxForm = 256 << 10

func (p *Provider) routes() http.Handler {
	mux := http.NewServeMux()
	route := func(method, endpoint string, serve http.HandlerFunc) {
		mux.HandleFunc(method+" "+p.root()+endpoint, func(w http.ResponseWriter, r *http.Request) {
			p.mu.Lock()
			p.calls[endpoint]++
			down := p.down
			p.mu.Unlock()
			w.Header().Set("Cache-Control", "no-store")
			if down {
				http.Error(w, "The identity provider is down.", http.StatusServiceUnavailable)
				return
			}
			serve(w, r)
		})
	}
	route(http.MethodGet, Discovery, p.serveDiscovery)
	route(http.MethodGet, Keys, func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, http.StatusOK, p.keys.public()) })
	route(http.MethodGet, Authorization, p.serveAuthorization)
	route(http.MethodPost, Authorization, p.serveAuthorization)
	route(http.MethodPost, Token, p.forClient(p.serveToken))
	route(http.MethodPost, Introspection, p.forClient(p.serveIntrospection))
	route(http.MethodPost, Revocation, p.forClient(p.serveRevocation))
	route(http.MethodGet, Logout, p.serveLogout)
	return http.MaxBytesHandler(mux, maxForm)
}

func (p *Provider) serveDiscovery(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, map[string]any{
		"issuer":                 p.issuer,
		"jwks_uri":               p.URL(Keys),
		"authorization_endpoint": p.URL(Authorization),
		"token_endpoint":         p.URL(Token),
		"introspection_endpoint": p.URL(Introspection),
		"revocation_endpoint":    p.URL(Revocation),
		"end_session_endpoint":   p.URL(Logout),

		"response_types_supported":                       []string{"code"},
		"subject_types_supported":                        []string{"public"},
		"grant_types_supported":                          []string{"authorization_code", "refresh_token", "password", "client_credentials"},
		"code_challenge_methods_supported":               []string{"S256"},
		"id_token_signing_alg_values_supported":          []string{p.keys.method.Alg()},
		"token_endpoint_auth_methods_supported":          []string{"client_secret_basic", "client_secret_post"},
		"backchannel_logout_supported":                   true,
		"authorization_response_iss_parameter_supported": true,
	})
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // A caller who has gone needs no answer.
}

func writeError(w http.ResponseWriter, status int, code, description string) {
	writeJSON(w, status, map[string]string{"error": code, "error_description": description})
}
