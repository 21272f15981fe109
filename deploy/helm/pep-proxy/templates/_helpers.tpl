{{- define "pep-proxy.name" -}}
{{- $name := contains .Chart.Name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name .Chart.Name) -}}
{{- $name | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{- define "pep-proxy.selector" -}}
app.kubernetes.io/name: {{ .Chart.Name }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "pep-proxy.labels" -}}
{{ include "pep-proxy.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end }}

{{- define "pep-proxy.metadata" -}}
name: {{ include "pep-proxy.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "pep-proxy.labels" . | nindent 2 }}
{{- end }}

{{/* The user's configuration, with the keys that must agree with the pod. */}}
{{- define "pep-proxy.config" -}}
{{- $config := deepCopy .Values.config }}
{{- if not $config }}
  {{- fail "config is empty: it takes pep-proxy's configuration" }}
{{- end }}
{{- range list "listen" "store" "store-file" "shutdown" }}
  {{- if hasKey $config . }}
    {{- fail (printf "config.%s is set by the chart: see values.yaml" .) }}
  {{- end }}
{{- end }}
{{- $admin := $config.admin | default dict }}
{{- if hasKey $admin "listen" }}
  {{- fail "config.admin.listen is set by the chart: see values.yaml" }}
{{- end }}

{{- if .Values.postgres }}
  {{- $_ := set $config "store-file" "/etc/pep-proxy-secrets/postgres-url" }}
{{- else }}
  {{- range $app := $config.apps | default (list dict) }}
    {{- $keys := mergeOverwrite (pick $config "login" "uma" "decisions" | deepCopy) (pick $app "login" "uma" "decisions") }}
    {{- $builtin := eq ($keys.decisions | default "builtin" | lower) "builtin" }}
    {{- if or (kindIs "map" $keys.login) (and $builtin (kindIs "map" $keys.uma)) }}
      {{- fail "login and the built-in UMA server keep data that all pods must share: set postgres" }}
    {{- end }}
  {{- end }}
{{- end }}

{{- $_ := set $config "listen" ":8080" }}
{{- $_ := set $config "admin" (set $admin "listen" ":9090") }}
{{- with .Values.shutdown }}
  {{- $_ := set $config "shutdown" (dict "delay" (printf "%ds" (int .delaySeconds)) "timeout" (printf "%ds" (int .timeoutSeconds))) }}
{{- end }}
{{- if .Values.grpc.enabled }}
  {{- $forwardAuth := get $config "forward-auth" }}
  {{- if not (kindIs "map" $forwardAuth) }}
    {{- fail "grpc.enabled needs config.forward-auth: {dialect: envoy}" }}
  {{- end }}
  {{- $_ := set $forwardAuth "grpc-listen" ":9191" }}
{{- end }}
{{- toYaml $config }}
{{- end }}
