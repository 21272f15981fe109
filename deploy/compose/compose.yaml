# Keycloak, a sample app and pep-proxy, for trying out. The passwords are
# public, so the ports are published on loopback only.
#
#   docker compose up --build, then open http://localhost:8080/home
name: pep-proxy

services:
  keycloak:
    image: quay.io/keycloak/keycloak:26.7.3
    command: [start-dev, --import-realm]
    environment:
      KC_BOOTSTRAP_ADMIN_USERNAME: admin
      KC_BOOTSTRAP_ADMIN_PASSWORD: admin
      # Tokens name this issuer, whichever address they were fetched from.
      KC_HOSTNAME: http://localhost:8180
    ports:
      - 127.0.0.1:8180:8080
    volumes:
      - ./photoz-realm.json:/opt/keycloak/data/import/photoz-realm.json:ro

  # Prints the request that it gets. It has no published port: the only way in is the proxy.
  app:
    image: traefik/whoami:v1.11.0

  # Until Keycloak has started, the proxy serves public paths and answers 503 elsewhere.
  pep-proxy:
    build: ../..
    depends_on: [keycloak, app]
    environment:
      CLIENT_SECRET: change-me # as in photoz-realm.json
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - ./config:/etc/pep-proxy:ro
      - store:/var/lib/pep-proxy
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  store:
