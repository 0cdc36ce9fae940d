{{- include "pcad.addNewValues" . -}}
{{- with .Values.ingest }}
{{- if .enabled }}
{{- $_ := required "ingest.source.bootstrapServers is required" .source.bootstrapServers }}
{{- $claim := .catalogClaim }}
{{- if not (or $claim $.Values.discover.enabled) }}{{ fail "ingest.catalogClaim is required, unless discover.enabled is set" }}{{ end }}
{{- $env := dict "PCAD_FEED" .feed }}
{{- if $claim }}{{ $_ := set $env "PCAD_CATALOG" (printf "/catalog/%s" .catalogFile) }}{{ end }}
{{- if $.Values.discover.enabled }}{{ $_ := set $env "PCAD_DISCOVER" "true" }}{{ end }}
{{- /* These two defaults are ingest's own. Left unset, it works them out from the topic and the login. */}}
{{- if eq .survey "rubin" }}{{ $_ := set $env "PCAD_SURVEY" .survey }}{{ end }}
{{- $source := ternary (omit .source "securityProtocol") .source (eq (get .source "securityProtocol") "PLAINTEXT") }}
{{- with .groupId }}{{ $_ := set $env "PCAD_GROUP_ID" . }}{{ end }}
{{- $services := dict "KAFKA" $.Values.kafka "SOURCE_KAFKA" $source "SCHEMA_REGISTRY" .schemaRegistry "REDIS" $.Values.redis }}
{{- include "pcad.deployment" (dict "root" $ "component" "ingest" "command" (list "pcad" "ingest") "replicas" .replicas "resources" .resources "services" $services "env" $env "claim" $claim) }}
{{- end }}
{{- end }}
