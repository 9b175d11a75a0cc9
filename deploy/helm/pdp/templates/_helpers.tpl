{{/* The name leaves room for the suffixes that a StatefulSet adds. */}}
{{- define "pdp.name" -}}
{{ ternary .Release.Name (printf "%s-pdp" .Release.Name) (contains "pdp" .Release.Name) | trunc 52 | trimSuffix "-" }}
{{- end }}

{{- define "pdp.selector" -}}
app.kubernetes.io/name: pdp
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "pdp.metadata" -}}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "pdp.selector" . | nindent 2 }}
  app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* Refuses values with which pdp would not start, or would start unsafely. */}}
{{- define "pdp.check" -}}
{{- if eq (empty .bundle.url) (empty .bundle.configMap) }}
{{- fail "set one of bundle.url and bundle.configMap" }}
{{- end }}
{{- if and .bundle.refuseOlder (not .bundle.keysConfigMap) }}
{{- fail "bundle.refuseOlder needs bundle.keysConfigMap" }}
{{- end }}
{{- if and (gt (int .replicas) 1) (not .redis.secret) }}
{{- fail "more than one replica needs redis.secret: without it each would have sessions, limits and a replay record of its own" }}
{{- end }}
{{- range $listener := list "grpc" "http" "admin" }}
{{- $plain := has $listener $.plaintext }}
{{- if not (or $plain $.tls.secret) }}
{{- fail (printf "set tls.secret, or list %s in plaintext if a mesh protects it" $listener) }}
{{- end }}
{{- if and $plain (has $listener $.tls.clientCertificates) }}
{{- fail (printf "%s is in both plaintext and tls.clientCertificates" $listener) }}
{{- end }}
{{- end }}
{{- end }}

{{- define "pdp.args" -}}
- serve
- --grpc=:9191
- --http=:8181
- --admin=:8282
- --log-format=json
- {{ printf "--bundle=%s" (.bundle.url | default "/etc/pdp/bundle/bundle.tar.gz") | quote }}
{{- if .bundle.tokenSecret }}
- --bundle-token-file=/etc/pdp/bundle-token/token
{{- end }}
{{- if .bundle.keysConfigMap }}
- --bundle-key=/etc/pdp/bundle-keys/keys.pem
{{- end }}
{{- if .bundle.refuseOlder }}
- --bundle-refuse-older
{{- end }}
{{- if .tls.secret }}
- --tls-cert=/etc/pdp/tls/tls.crt
- --tls-key=/etc/pdp/tls/tls.key
{{- end }}
{{- range .tls.clientCertificates }}
- --{{ . }}-client-ca=/etc/pdp/tls/ca.crt
{{- end }}
{{- range .plaintext }}
- --plaintext={{ . }}
{{- end }}
{{- if .transit.address }}
- {{ printf "--transit-addr=%s" .transit.address | quote }}
- {{ printf "--transit-key=%s" .transit.key | quote }}
- {{ printf "--transit-kubernetes-role=%s" .transit.role | quote }}
{{- end }}
{{- range $signal, $url := .otlp }}
{{- if $url }}
- {{ printf "--otlp-%s=%s" $signal $url | quote }}
{{- end }}
{{- end }}
{{- range .extraArgs }}
- {{ quote . }}
{{- end }}
{{- end }}
