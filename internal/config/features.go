package config

import (
	"net/url"
	"slices"

	"github.com/pep-proxy/pep-proxy/enforcer"
	"github.com/pep-proxy/pep-proxy/internal/keycloak"
)

// checkFeatures makes the checks that span an app's sections.
func (l *loader) checkFeatures(f *appForm, c *Config) {
	switch {
	case !f.sound("decisions", "oidc", "keycloak", "uma"):
	case f.OIDC == nil && f.needsProvider():
		l.fail(f.own, `needs "oidc" with an issuer%s, to tell who calls`, f.in())
	case f.Decisions == Builtin:
		l.checkBuiltin(f)
	default:
		l.checkKeycloak(f)
	}
	if f.Login != nil && f.OIDC != nil && f.sound("login", "oidc", "public-url") {
		if f.OIDC.ClientID == "" {
			l.fail(f.at("login"), "needs oidc.client-id%s, the client that people sign in to", f.in())
		}
		f.Login.ValidateFor(f.PublicURL, func(key, problem string) { l.fail(f.at("login."+key), "%s%s", problem, f.in()) })
	}
	if len(f.Upstreams) == 0 && c.ForwardAuth == nil && !l.options.Embedded {
		l.warn(f.own, "there is neither upstream nor forward-auth%s, so an allowed request has nowhere to go", f.in())
	}
	if f.provider().AcceptUntyped {
		l.warn(f.at("oidc.accept-untyped"), "an ID token may pass for an access token")
	}
	if f.Observe {
		l.warn(f.at("observe"), "requests that policy denies are forwarded all the same")
	}
	if u, err := url.Parse(f.provider().Issuer); err == nil && u.Scheme == "http" && !isLoopback(u.Hostname()) && f.provider().InternalURL == "" {
		l.warn(f.at("oidc.issuer"), "is not https, so whoever can change the traffic to it can forge tokens")
	}
}

func (f *appForm) needsProvider() bool {
	return f.ResourceRoutes || f.UMA != nil || f.Login != nil || f.Decisions != Builtin ||
		slices.ContainsFunc(f.Routes, func(r enforcer.Route) bool { return r.Allow == nil || !r.Allow.Anyone })
}

func (l *loader) checkBuiltin(f *appForm) {
	if f.own.has("keycloak") {
		l.warn(f.at("keycloak"), "has no effect unless decisions is keycloak or mirror")
	}
	if f.UMA == nil {
		return
	}
	if f.OIDC.ClientID == "" {
		l.fail(f.at("uma"), "needs oidc.client-id%s, which names the resource server", f.in())
	}
	if f.OIDC.ClientSecret == "" {
		l.warn(f.at("uma"), "without oidc.client-secret%s, the app cannot get a token to register resources", f.in())
	}
	if f.PublicURL == "" {
		l.warn(f.at("uma"), "without public-url%s, clients are sent to the listen address for their tokens", f.in())
	}
}

func (l *loader) checkKeycloak(f *appForm) {
	at := f.at("decisions")
	// An app that chooses Keycloak for itself just has no use for the default policy.
	if f.own.has("policy") || f.Source.present() && !f.own.has("decisions") {
		l.fail(f.at("policy"), "would be ignored, since with decisions: %s the policies are Keycloak's; remove one of the two", f.Decisions)
	}
	if f.OIDC.ClientID == "" {
		l.fail(at, "%s needs oidc.client-id%s, the client that has the resources", f.Decisions, f.in())
	}
	if f.OIDC.ClientSecret == "" && f.Keycloak.ClientAuth != keycloak.AuthPrivateKeyJWT {
		l.fail(at, "%s needs oidc.client-secret%s, or keycloak.client-auth: private-key-jwt", f.Decisions, f.in())
	}
	if f.Keycloak.ClientAuth != keycloak.AuthSecret && (f.Login != nil || f.OIDC.Introspection != nil) {
		l.fail(f.at("keycloak.client-auth"), "must be secret%s, since browser login and introspection send the client's secret", f.in())
	}
	if f.Decisions == Mirror && f.Keycloak.LazyResources {
		l.warn(f.at("keycloak.lazy-resources"), "has no effect with decisions: mirror")
	}
	if f.Decisions != Mirror && f.own.has("keycloak") && f.own.at("keycloak").has("mirror") {
		l.warn(f.at("keycloak.mirror"), "has no effect unless decisions is mirror")
	}
	if f.UMA != nil && f.own.has("uma") {
		if idle := f.own.at("uma").filter(func(key string) bool { return key != "tickets" }); len(idle.node.Content) > 0 {
			l.warn(idle.at(idle.node.Content[0].Value), "has no effect, since Keycloak is the UMA server; only tickets applies")
		}
	}
}
