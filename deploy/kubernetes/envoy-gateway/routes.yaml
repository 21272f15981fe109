# Gateway API on Envoy Gateway: Envoy asks pep-proxy, over gRPC, about each
# request for the Service photoz.
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata:
  name: photoz
  namespace: photoz
spec:
  gatewayClassName: envoy-gateway
  listeners:
    - name: https
      hostname: photos.example.com
      port: 443
      protocol: HTTPS
      tls:
        certificateRefs: [{name: photoz-tls}]
---
# A client must not say where it comes from. Behind a balancer that sets these
# headers, use clientIPDetection instead.
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: ClientTrafficPolicy
metadata:
  name: photoz
  namespace: photoz
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: photoz}
  headers:
    earlyRequestHeaders:
      remove: [forwarded, x-forwarded-for, x-forwarded-host, x-forwarded-port, x-forwarded-prefix, x-forwarded-proto, x-real-ip]
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: photoz
  namespace: photoz
spec:
  parentRefs: [{name: photoz}]
  hostnames: [photos.example.com]
  rules:
    - backendRefs: [{name: photoz, port: 80}]
---
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata:
  name: photoz
  namespace: photoz
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: photoz}
  extAuth:
    grpc:
      backendRefs: [{name: pep-proxy, port: 9191}]
    timeout: 10s
    failOpen: false
    statusOnError: 503
---
# Sign-in and UMA are served by pep-proxy itself, outside the SecurityPolicy.
# /.pep/auth is left out: it trusts its caller, so no client may reach it.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: pep-proxy
  namespace: photoz
spec:
  parentRefs: [{name: photoz}]
  hostnames: [photos.example.com]
  rules:
    - matches:
        - path: {type: PathPrefix, value: /.pep/realms}
        - path: {type: Exact, value: /.pep/login}
        - path: {type: Exact, value: /.pep/callback}
        - path: {type: Exact, value: /.pep/logout}
        - path: {type: Exact, value: /.pep/backchannel-logout}
        - path: {type: Exact, value: /.pep/me}
      backendRefs: [{name: pep-proxy, port: 8080}]
