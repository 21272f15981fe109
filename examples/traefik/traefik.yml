# Traefik asks pep-proxy (127.0.0.1:8080) about each request for http://localhost:8000,
# and forwards those that are allowed to the app (127.0.0.1:3000).
#
#   traefik --configFile=traefik.yml

global:
  checkNewVersion: false
  sendAnonymousUsage: false

entryPoints:
  web:
    address: 127.0.0.1:8000
    http:
      # Many apps read X_Auth_Subject as X-Auth-Subject.
      aliasHeadersStrategy: delete

providers:
  file:
    filename: routes.yml
