// Package pdp decides who may use a resource, by Keycloak's authorization model
// and with Keycloak's answers. It knows nothing of HTTP, and verifies no token.
//
// A [Model] holds resources, policies and permissions. A [Policy] is a condition
// on the caller or the request; a [Permission] ties policies to resources and
// scopes. [Compile] checks a model and returns an [Engine], whose [Engine.Decide]
// answers a [Request] with the scopes that are granted. [Engine.Explain] also
// returns every vote. A program adds its own kinds of policy with [PolicyType].
//
// # Failing closed
//
// An error, a time-out or a panic in any policy that applies denies the whole
// request. Where a request does not tell enough, as with a token that leaves out
// the caller's groups, a policy's vote is unknown: negation leaves it unknown,
// and a permission passes only if it would have passed with either vote.
//
// # Caching
//
// Until its Until, a [Decision] that is not Volatile holds for every request with
// the same engine, identity digest, resource and scopes, whose [Context] gives
// the same answers to the questions that were put to it.
//
// # Compatibility
//
// What this package exports will not be removed or change its meaning. Structs
// may gain fields, so give their fields by name. The wording of errors and traces
// may change.
package pdp
