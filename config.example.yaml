# A pep-proxy configuration. Copy it to pep-proxy.yaml, change it, and run
#   pep-proxy check
#   pep-proxy serve
# docs/configuration.md lists every key. Lines that begin with "#key:" are optional.

listen: 127.0.0.1:8080
upstream: http://127.0.0.1:3000         # the app; leave out when only forward-auth is served
#public-url: https://photos.example.com # how browsers and clients reach the proxy
#tls: {cert: tls.crt, key: tls.key}
#trusted-proxies: [10.0.0.0/8]          # only these may say who the client is
#forward-auth: {dialect: nginx}         # answer an ingress at /.pep/auth

admin:
  listen: 127.0.0.1:9090                # /healthz, /readyz and /metrics
  #console:
  #  token: ${CONSOLE_TOKEN}

log:
  format: json
  decisions: true                       # one line for each decision

oidc:
  issuer: ${ISSUER:-https://sso.example.com/realms/photoz}
  client-id: photoz                     # a token must name it in aud or azp
  #client-secret: ${CLIENT_SECRET}      # or client-secret-file: /run/secrets/client

#login: {}                              # send browsers to sign in, in place of a 401
#observe: true                          # forward and log what policy would deny

# The most specific pattern wins, whatever the order. A path with no route is refused.
paths:
  - {path: /assets/*, allow: anyone}
  - {path: /home, allow: authenticated}
  - {path: /reports/*, allow: {roles: [finance]}, methods: [GET]}
  - path: /album/{id}
    resource: Album
    methods:                            # other methods are refused
      GET: album:view
      DELETE: album:delete

# Inline as here, or the name of a YAML file or of a Keycloak export.
# With `decisions: keycloak` or `decisions: mirror`, Keycloak holds it instead.
policy:
  resources:
    - {name: Album, type: album, scopes: [album:view, album:delete]}
  policies:
    - {name: Users, type: role, roles: [user]}
    - {name: Admins, type: role, roles: [admin]}
    - {name: Office network, type: network, ranges: [10.0.0.0/8, 127.0.0.1]}
  permissions:
    - {name: View albums, resources: [Album], scopes: [album:view], policies: [Users]}
    - name: Delete albums
      resources: [Album]
      scopes: [album:delete]
      policies: [Admins, Office network] # all must permit; `strategy: affirmative` for any
