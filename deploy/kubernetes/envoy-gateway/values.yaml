# helm install pep-proxy deploy/helm/pep-proxy -n photoz -f deploy/kubernetes/envoy-gateway/values.yaml
image:
  repository: registry.example.com/pep-proxy
postgres: {name: pep-proxy-db, key: uri}
secrets:
  client-secret: {name: photoz-oidc, key: client-secret}
grpc:
  enabled: true
networkPolicy:
  from:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: envoy-gateway-system}
  adminFrom:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: monitoring}

config:
  forward-auth: {dialect: envoy}
  trusted-proxies: [10.42.0.0/16] # the pod network
  public-url: https://photos.example.com
  oidc:
    issuer: https://sso.example.com/realms/photoz
    client-id: photoz
    client-secret-file: /etc/pep-proxy-secrets/client-secret
  login: {}
  paths:
    - {path: /assets/*, allow: anyone}
    - {path: /home, allow: authenticated}
    - {path: /admin/*, allow: {roles: [admin]}}
