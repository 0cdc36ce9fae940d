{{- with .Values.ingest }}
{{- if .enabled }}
{{- $_ := required "ingest.source.bootstrapServers is required" .source.bootstrapServers }}
{{- $claim := required "ingest.catalogClaim is required" .catalogClaim }}
{{- $env := dict "PCAD_FEED" .feed "PCAD_SURVEY" .survey "PCAD_CATALOG" (printf "/catalog/%s" .catalogFile) }}
{{- with .groupId }}{{ $_ := set $env "PCAD_GROUP_ID" . }}{{ end }}
{{- $services := dict "KAFKA" $.Values.kafka "SOURCE_KAFKA" .source "SCHEMA_REGISTRY" .schemaRegistry "REDIS" $.Values.redis }}
{{- include "pcad.deployment" (dict "root" $ "component" "ingest" "command" (list "pcad" "ingest") "replicas" .replicas "resources" .resources "services" $services "env" $env "claim" $claim) }}
{{- end }}
{{- end }}
