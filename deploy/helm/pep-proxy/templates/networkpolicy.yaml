{{- if .Values.networkPolicy.from -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "pep-proxy.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "pep-proxy.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - port: http
        {{- if .Values.grpc.enabled }}
        - port: grpc
        {{- end }}
      from:
        {{- toYaml .Values.networkPolicy.from | nindent 8 }}
    {{- with .Values.networkPolicy.adminFrom }}
    - ports:
        - port: admin
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
{{- end }}
