# The proxy reloads this file when it is saved.
listen: 0.0.0.0:8080
admin:
  listen: 127.0.0.1:9090
upstream: http://app:80
public-url: http://localhost:8080
store: /var/lib/pep-proxy/pep-proxy.db

oidc:
  issuer: http://localhost:8180/realms/photoz      # as browsers see it
  internal-url: http://keycloak:8080/realms/photoz # as this container sees it
  client-id: photoz
  client-secret: ${CLIENT_SECRET}
login: {}

paths:
  - {path: /, allow: anyone}
  - {path: /home, allow: authenticated}
  - {path: /admin/*, allow: {roles: [admin]}}
  - path: /album/{id}
    resource: Album
    methods: {GET: album:view, DELETE: album:delete}

policy:
  resources:
    - {name: Album, scopes: [album:view, album:delete]}
  policies:
    - {name: Users, type: role, roles: [user]}
    - {name: Admins, type: role, roles: [admin]}
  permissions:
    - {name: View albums, resources: [Album], scopes: [album:view], policies: [Users]}
    - {name: Delete albums, resources: [Album], scopes: [album:delete], policies: [Admins]}
