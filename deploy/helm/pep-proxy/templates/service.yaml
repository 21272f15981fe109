apiVersion: v1
kind: Service
metadata:
  {{- include "pep-proxy.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "pep-proxy.selector" . | nindent 4 }}
  ports:
    - {name: http, port: 8080, targetPort: http}
    - {name: admin, port: 9090, targetPort: admin}
    {{- if .Values.grpc.enabled }}
    - {name: grpc, port: 9191, targetPort: grpc, appProtocol: kubernetes.io/h2c}
    {{- end }}
