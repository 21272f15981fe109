// Package keycloaktest holds one suite of tests for `decisions: keycloak`. It runs
// against a fake in `go test`, and against a real Keycloak in the end-to-end tests,
// so the fake cannot drift from what it imitates.
package keycloaktest

const clientID, clientSecret = "shop", "secret"

// RealmJSON is the realm that Run expects, and that Fake imitates. On any resource alice
// and bob may view, alice may delete, and anybody may pay a pushed amount below 100.
// Each user's password is their name.
const RealmJSON = `{
  "users": [
    {"username": "alice", "clientRoles": {"shop": ["uma_protection"]}},
    {"username": "bob", "clientRoles": {"shop": ["uma_protection"]}}
  ],
  "roles": {"client": {"shop": [{"name": "uma_protection"}]}},
  "clients": [{
    "clientId": "shop", "secret": "secret",
    "directAccessGrantsEnabled": true, "serviceAccountsEnabled": true, "authorizationServicesEnabled": true,
    "authorizationSettings": {
      "allowRemoteResourceManagement": true,
      "scopes": [{"name": "view"}, {"name": "delete"}, {"name": "pay"}],
      "policies": [
        {"name": "Both", "type": "user", "config": {"users": "[\"alice\", \"bob\"]"}},
        {"name": "Alice", "type": "user", "config": {"users": "[\"alice\"]"}},
        {"name": "Small", "type": "regex", "config": {"targetClaim": "amount", "pattern": "[0-9]{1,2}", "targetContextAttributes": "true"}},
        {"name": "View", "type": "scope", "config": {"scopes": "[\"view\"]", "applyPolicies": "[\"Both\"]"}},
        {"name": "Delete", "type": "scope", "config": {"scopes": "[\"delete\"]", "applyPolicies": "[\"Alice\"]"}},
        {"name": "Pay", "type": "scope", "config": {"scopes": "[\"pay\"]", "applyPolicies": "[\"Small\"]"}}
      ]
    }
  }]
}`
