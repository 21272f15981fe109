# Everything that both pep-proxy and Keycloak can express.
mode: permissive
strategy: affirmative
scopes:
  - {name: read, display-name: Read, icon-uri: /eye.png}
  - print
resources:
  - name: Atlas «é»
    display-name: "The \"atlas\""
    type: urn:map
    icon-uri: /atlas.png
    uris: [/atlas/*, "/maps/{id}"]
    scopes: [read, write]
    attributes: {teams: [red, blue], grade: ["7"]}
  - {name: Sketch, type: urn:map, owner: "username:alice", owner-managed-access: true}
policies:
  - {name: Roles, description: Who edits, type: role, roles: [editor, {name: ledger/post, required: true}]}
  - {name: Users, type: user, logic: negative, users: [alice, bob]}
  - {name: Groups, type: group, claim: groups, groups: [/guests, {path: /org/eng, extend-children: true}]}
  - {name: Clients, type: client, clients: [desk, phone]}
  - {name: OAuth scopes, type: client-scope, scopes: [email, {name: address, required: true}]}
  - {name: Mail, type: regex, claim: email, pattern: '.*@example\.com'}
  - {name: Tenant, type: regex, context: tenant, pattern: north|south}
  - {name: Hours, type: time, not-before: "2030-01-01 08:00:00", not-after: "2031-01-01 00:00:00", year: 2030, month: 1-6, day-of-month: 1-28, hour: 9-17, minute: 0-29}
  - {name: Most, type: aggregate, strategy: consensus, logic: negative, policies: [Roles, Users, Groups]}
permissions:
  - {name: By resource, description: Both maps, resources: [Atlas «é», Sketch], strategy: affirmative, policies: [Most, Clients]}
  - {name: By type, resource-type: urn:map, policies: [OAuth scopes]}
  - {name: By scope, scopes: [read, print], strategy: consensus, policies: [Mail, Tenant]}
  - {name: By resource and scope, resources: [Atlas «é»], scopes: [write], policies: [Hours]}
  - {name: By type and scope, resource-type: urn:map, scopes: [write], policies: [Hours]}
