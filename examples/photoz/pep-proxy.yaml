# Photoz behind pep-proxy, which signs people in and is the UMA server too.
listen: ${PHOTOZ_LISTEN:-127.0.0.1:8080}
public-url: ${PHOTOZ_URL:-http://127.0.0.1:8080}
upstream: ${PHOTOZ_UPSTREAM:-http://127.0.0.1:3000}
admin:
  listen: ${PHOTOZ_ADMIN:-127.0.0.1:9090}
  console:
    token: ${CONSOLE_TOKEN}
log: {format: text}

oidc:
  issuer: ${OIDC_ISSUER}
  client-id: photoz
  client-secret: ${CLIENT_SECRET}
login: {}
uma: {realm: photoz}
store: photoz.db
pages: {denied: denied.html}

paths:
  - {path: /assets/*, allow: anyone}
  - {path: /, allow: authenticated}
  - {path: /album, allow: {roles: [user]}, methods: [POST]}
  - {path: /profile, resource: User Profile Resource, methods: {GET: profile:view}}
  - {path: /admin/*, resource: Admin Resources}

  # The app registers each album, which then stands in for Album Resource.
  - path: /album/{id}
    resource: Album Resource
    methods: {GET: album:view, DELETE: album:delete}
  # Whoever may delete an album may also decide who sees it.
  - path: /album/{id}/*
    resource: Album Resource
    methods: {POST: album:delete}
  - path: /album/{id}/ask
    allow: {roles: [user]}
    methods: [POST]

policy: policy.yaml
