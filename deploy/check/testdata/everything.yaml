# Every value is set, so that every line of the templates is rendered.
image: {repository: registry.example.com/pep-proxy, tag: "1.20", pullPolicy: Always, pullSecrets: [registry]}
replicas: 3
postgres: {name: db, key: uri}
secrets:
  client-secret: {name: oidc, key: secret}
env:
  - {name: REALM, value: photoz}
grpc: {enabled: true}
shutdown: {delaySeconds: 10, timeoutSeconds: 60}
podDisruptionBudget: {maxUnavailable: 50%}
serviceMonitor: {enabled: true, labels: {release: prometheus}}
networkPolicy:
  from: [{podSelector: {matchLabels: {app: envoy}}}]
  adminFrom: [{podSelector: {matchLabels: {app: prometheus}}}]
podAnnotations: {example.com/team: photos}
podLabels: {tier: edge}
nodeSelector: {kubernetes.io/os: linux}
tolerations: [{key: edge, operator: Exists}]
affinity:
  podAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      - {topologyKey: topology.kubernetes.io/zone, labelSelector: {matchLabels: {app: envoy}}}
config:
  forward-auth: {dialect: envoy}
  trusted-proxies: [10.42.0.0/16]
  public-url: https://photos.example.com
  oidc:
    issuer: https://sso.example.com/realms/${REALM}
    client-id: photoz
    client-secret-file: /etc/pep-proxy-secrets/client-secret
  login: {}
  uma: {tickets: on-deny, max-resources: 2000000}
  policy: policy.yaml
files:
  policy.yaml: |
    resources:
      - {name: Album, uris: [/album/*]}
    policies:
      - {name: Users, type: role, roles: [user]}
    permissions:
      - {name: View albums, resources: [Album], policies: [Users]}
