# Traefik asks pep-proxy about each request for the Service photoz.
#
# Start Traefik with --entryPoints.websecure.http.aliasHeadersStrategy=delete,
# or a client's X_Auth_Subject reaches the app.
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata:
  name: pep-proxy
  namespace: photoz
spec:
  forwardAuth:
    address: http://pep-proxy.photoz.svc:8080/.pep/auth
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
      - Authorization
      - Cookie # comes back without the sign-in cookie
---
# Removes what a client must not say. That includes Upgrade, which could open a
# tunnel for requests that nobody judges. For WebSockets, use an IngressRoute
# with the rules of examples/traefik/routes.yml.
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata:
  name: scrub
  namespace: photoz
spec:
  headers:
    customRequestHeaders: {Forwarded: "", X-Forwarded-Scheme: "", X-Forwarded-Ssl: "", X-Request-Id: "", Upgrade: "", Connection: ""}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: photoz
  namespace: photoz
  annotations:
    traefik.ingress.kubernetes.io/router.entrypoints: websecure
    traefik.ingress.kubernetes.io/router.middlewares: photoz-scrub@kubernetescrd,photoz-pep-proxy@kubernetescrd
spec:
  ingressClassName: traefik
  tls:
    - {hosts: [photos.example.com], secretName: photoz-tls}
  rules:
    - host: photos.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: photoz, port: {name: http}}
---
# Sign-in and UMA are served by pep-proxy itself, without forward-auth.
# /.pep/auth is left out: it trusts its caller, so only Traefik may call it.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: pep-proxy
  namespace: photoz
  annotations:
    traefik.ingress.kubernetes.io/router.entrypoints: websecure
    traefik.ingress.kubernetes.io/router.middlewares: photoz-scrub@kubernetescrd
spec:
  ingressClassName: traefik
  tls:
    - {hosts: [photos.example.com], secretName: photoz-tls}
  rules:
    - host: photos.example.com
      http:
        paths:
          - path: /.pep/realms/
            pathType: Prefix
            backend: &pep-proxy
              service: {name: pep-proxy, port: {name: http}}
          - {path: /.pep/login, pathType: Exact, backend: *pep-proxy}
          - {path: /.pep/callback, pathType: Exact, backend: *pep-proxy}
          - {path: /.pep/logout, pathType: Exact, backend: *pep-proxy}
          - {path: /.pep/backchannel-logout, pathType: Exact, backend: *pep-proxy}
          - {path: /.pep/me, pathType: Exact, backend: *pep-proxy}
