// Package keycloak enforces for a real Keycloak. A Remote checks RPTs, obtains
// decisions and tickets, and looks for per-instance resources, each behind a
// cache. An Authority adds the list of resources, and is `decisions: keycloak`.
package keycloak
