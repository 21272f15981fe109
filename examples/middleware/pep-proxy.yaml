oidc:
  issuer: ${OIDC_ISSUER:-https://sso.example.com/realms/photoz}
  client-id: photoz
paths:
  - {path: /, allow: anyone}
  - path: /reports/{id}
    resource: Reports
    methods: {GET: report:read, DELETE: report:delete}
policy:
  resources:
    - {name: Reports, scopes: [report:read, report:delete]}
  policies:
    - {name: Users, type: role, roles: [user]}
    - {name: Admins, type: role, roles: [admin]}
  permissions:
    - {name: Read reports, scopes: [report:read], policies: [Users]}
    - {name: Delete reports, scopes: [report:delete], policies: [Admins]}
