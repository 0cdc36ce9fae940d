{{- include "pcad.addNewValues" . -}}
{{- if .Values.networkPolicy.enabled }}
{{- $ports := list }}
{{- $redisPort := ternary ":26379" ":6379" (contains "+sentinel" .Values.redis.url) }}
{{- range splitList "," (regexReplaceAll "^[^/]*//([^/?]*).*$" .Values.redis.url "${1}") }}
{{- $ports = append $ports (regexFind ":[0-9]+$" . | default $redisPort | trimPrefix ":" | int) }}
{{- end }}
{{- if contains "+sentinel" .Values.redis.url }}{{ $ports = append $ports 6379 }}{{ end }}
{{- $brokers := splitList "," (include "pcad.joined" .Values.kafka.bootstrapServers) }}
{{- if .Values.ingest.enabled }}{{ $brokers = concat $brokers (splitList "," (include "pcad.joined" .Values.ingest.source.bootstrapServers)) }}{{ end }}
{{- range $brokers }}{{ $ports = append $ports (regexFind ":[0-9]+$" . | default ":9092" | trimPrefix ":" | int) }}{{ end }}
{{- range .Values.networkPolicy.extraEgressPorts }}{{ $ports = append $ports (int .) }}{{ end -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "pcad.name" . }}
  labels: {{- include "pcad.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "pcad.selector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - from: {{ toJson .Values.networkPolicy.metricsFrom }}
      ports:
        - {port: 9464, protocol: TCP}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
        {{- range uniq $ports }}
        - {port: {{ . }}, protocol: TCP}
        {{- end }}
{{- end }}
