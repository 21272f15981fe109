// Package enforcer turns an HTTP request into a verdict.
//
// [Enforcer.Enforce] takes one way for every caller, be it the reverse proxy, a
// forward-auth endpoint, the middleware or the explain command:
//
//	canonical path → route → identity → resource and scopes → decision → verdict
//
// It writes no response. Who the caller is comes from a [Verifier] or a [Login];
// which resources exist, and who may use them, from an [Authority]. [NewLocal]
// puts the built-in PDP behind a decision cache. Whatever fails, the verdict is
// never an allow, and a path opens only when the scopes that it needs are among
// those granted.
//
// Programs that want all this set up from a configuration file use package middleware.
// The exported names of this package keep working in every later release.
package enforcer
