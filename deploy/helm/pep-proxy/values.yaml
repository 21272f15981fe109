image:
  # No image is published: build the Dockerfile, push it, and name it here.
  repository: ""
  tag: "" # the chart's appVersion if empty
  pullPolicy: IfNotPresent
  pullSecrets: [] # names of Secrets

replicas: 2

# pep-proxy's configuration. The chart sets listen, admin.listen, store-file,
# shutdown and forward-auth.grpc-listen. A change rolls the pods.
config: {}

# Files beside the configuration, by name, such as a policy:
#   --set-file 'files.policy\.yaml=policy.yaml'
files: {}

# Keys of existing Secrets. Each becomes the file /etc/pep-proxy-secrets/NAME:
#   client-secret: {name: photoz-oidc, key: secret}
secrets: {}

# The Secret key that holds a postgres:// URL. Sign-ins and UMA data are kept
# there, so that every replica sees them and they outlast a pod.
postgres: {} # {name: pep-proxy-db, key: uri}

# More environment variables, in a container's form, for ${VAR} in the configuration.
env: []

# Envoy's gRPC authorization service, on port 9191.
grpc:
  enabled: false

shutdown:
  delaySeconds: 5    # serves on, not ready, until the cluster has stopped sending requests
  timeoutSeconds: 20 # then lets requests under way finish

resources:
  requests: {cpu: 100m, memory: 64Mi}
  limits: {memory: 256Mi}

# Made only when there is more than one replica, since it would block a node's drain.
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1

# Needs the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

# trusted-proxies can name only the whole pod network. With peers here, in a
# NetworkPolicy's form, only they reach the proxy's ports.
networkPolicy:
  from: []
  adminFrom: [] # who reaches metrics and the console, once `from` is set

podAnnotations: {}
podLabels: {}
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
nodeSelector: {}
tolerations: []
affinity: {}
