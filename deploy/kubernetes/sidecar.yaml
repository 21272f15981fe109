# pep-proxy in the app's pod. Put in your image, your issuer and your paths.
apiVersion: v1
kind: ConfigMap
metadata:
  name: photoz-pep-proxy
data:
  pep-proxy.yaml: |
    listen: :8080
    admin:
      listen: :9090
    upstream: http://127.0.0.1:3000
    # The delay covers the time that the cluster takes to stop sending requests here.
    shutdown: {delay: 5s, timeout: 20s}
    oidc:
      issuer: https://sso.example.com/realms/photoz
      client-id: photoz
    paths:
      - {path: /healthz, allow: anyone}
      - {path: /home, allow: authenticated}
      - {path: /admin/*, allow: {roles: [admin]}}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: photoz
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: photoz}
  template:
    metadata:
      labels: {app.kubernetes.io/name: photoz}
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: pep-proxy
          image: registry.example.com/pep-proxy:0.1.0
          args: [serve, --config, /etc/pep-proxy/pep-proxy.yaml]
          ports:
            - {name: http, containerPort: 8080}
            - {name: admin, containerPort: 9090}
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 2
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 256Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            # Not a subPath, which would never see a changed ConfigMap.
            - {name: config, mountPath: /etc/pep-proxy, readOnly: true}
        - name: app
          image: hashicorp/http-echo:1.0.0
          # On loopback, so that nothing in the cluster can go round the proxy.
          args: ["-listen=127.0.0.1:3000", "-text=Hello"]
          # The kubelet cannot reach loopback either, so it asks through the proxy.
          readinessProbe:
            httpGet: {path: /healthz, port: 8080}
          # Both containers are stopped at once. The app must outlast the proxy's delay and timeout.
          lifecycle:
            preStop:
              sleep: {seconds: 25}
          resources:
            requests: {cpu: 10m, memory: 16Mi}
            limits: {memory: 64Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - name: config
          configMap: {name: photoz-pep-proxy}
---
apiVersion: v1
kind: Service
metadata:
  name: photoz
spec:
  selector: {app.kubernetes.io/name: photoz}
  ports:
    - {name: http, port: 80, targetPort: http}
