// Package keycloak enforces for a real Keycloak: it finds resources through the
// Protection API, checks RPTs, obtains decisions with the uma-ticket grant, and
// asks for permission tickets.
package keycloak
