{{- include "pcad.addNewValues" . -}}
{{- with .Values.notify }}
{{- if .enabled }}
{{- $addresses := dict "urlsSecret" (required "notify.urlsSecret is required" .urlsSecret) }}
{{- $services := dict "KAFKA" $.Values.kafka "REDIS" $.Values.redis "NOTIFY" $addresses }}
{{- $env := dict "MPLCONFIGDIR" "/tmp/matplotlib" }}
{{- include "pcad.deployment" (dict "root" $ "component" "notify" "command" (list "pcad" "notify") "replicas" 1 "resources" .resources "services" $services "env" $env) }}
{{- end }}
{{- end }}
