{{- include "pcad.addNewValues" . -}}
{{- with .Values.discover }}
{{- if .enabled }}
{{- if not $.Values.ingest.enabled }}{{ fail "discover.enabled needs ingest.enabled, since ingest asks for the searches" }}{{ end }}
{{- $services := dict "KAFKA" $.Values.kafka "REDIS" $.Values.redis }}
{{- include "pcad.deployment" (dict "root" $ "component" "search" "command" (list "pcad" "search") "replicas" .replicas "resources" .resources "services" $services) }}
{{- end }}
{{- end }}
