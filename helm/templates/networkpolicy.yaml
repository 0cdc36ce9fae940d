{{- if .Values.networkPolicy.enabled }}
{{- $redis := (urlParse .Values.redis.url).host }}
{{- $ports := list (regexFind ":[0-9]+$" $redis | default ":6379" | trimPrefix ":" | int) }}
{{- $brokers := splitList "," .Values.kafka.bootstrapServers }}
{{- if .Values.ingest.enabled }}{{ $brokers = concat $brokers (splitList "," .Values.ingest.source.bootstrapServers) }}{{ end }}
{{- range $brokers }}{{ $ports = append $ports (regexFind ":[0-9]+$" (trim .) | default ":9092" | trimPrefix ":" | int) }}{{ end }}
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
