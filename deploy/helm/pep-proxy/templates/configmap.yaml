apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "pep-proxy.metadata" . | nindent 2 }}
data:
  pep-proxy.yaml: |
    {{- include "pep-proxy.config" . | nindent 4 }}
  {{- with .Values.files }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
