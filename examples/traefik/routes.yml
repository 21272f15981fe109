# The host chooses the policy, so each rule names it. No rule admits /.pep/auth:
# a client must not ask with Traefik's authority.
http:
  routers:
    app:
      rule: Host(`localhost`) && !PathPrefix(`/.pep/`)
      middlewares: [scrub, no-upgrade, pep]
      service: app
    # Any other upgrade would be a tunnel for requests that nobody judges.
    websocket:
      rule: Host(`localhost`) && !PathPrefix(`/.pep/`) && HeaderRegexp(`Upgrade`, `(?i)^websocket$`)
      middlewares: [scrub, only-websocket, pep]
      service: app
    # Sign-in, sign-out and the UMA server.
    pep:
      rule: Host(`localhost`) && PathPrefix(`/.pep/`) && !PathPrefix(`/.pep/auth`)
      middlewares: [scrub]
      service: pep

  middlewares:
    scrub:
      headers:
        customRequestHeaders: {Forwarded: "", X-Forwarded-Scheme: "", X-Forwarded-Ssl: "", X-Request-Id: ""}
    no-upgrade:
      headers:
        customRequestHeaders: {Upgrade: "", Connection: ""}
    only-websocket:
      headers:
        customRequestHeaders: {Upgrade: websocket, Connection: Upgrade}
    pep:
      forwardAuth:
        address: http://127.0.0.1:8080/.pep/auth
        trustForwardHeader: false
        preserveLocationHeader: true
        maxResponseBodySize: 1048576
        authResponseHeaders:
          - X-Auth-Subject
          - X-Auth-Username
          - X-Auth-Email
          - X-Auth-Roles
          - X-Auth-Groups
          - X-Auth-Resource
          - X-Auth-Scopes
          - X-Request-Id
          - Cookie
          - Authorization

  services:
    app:
      loadBalancer:
        servers: [{url: "http://127.0.0.1:3000"}]
    pep:
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8080"}]
