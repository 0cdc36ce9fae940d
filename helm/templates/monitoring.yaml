{{- include "pcad.addNewValues" . -}}
{{- $labels := merge (include "pcad.labels" . | fromYaml) .Values.monitoring.labels -}}
apiVersion: v1
kind: Service
metadata:
  {{- /* Unlike the others, this name must begin with a letter. */}}
  name: {{ regexReplaceAll "^([0-9])" (include "pcad.name" .) "pcad-${1}" }}-metrics
  labels: {{- include "pcad.labels" . | nindent 4 }}
spec:
  clusterIP: None
  # A pod that is not ready is the one most worth scraping.
  publishNotReadyAddresses: true
  selector: {{- include "pcad.selector" . | nindent 4 }}
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "pcad.name" . }}
  labels: {{ toJson $labels }}
spec:
  selector:
    matchLabels: {{- include "pcad.selector" . | nindent 6 }}
  endpoints:
    - {port: metrics, interval: 30s}
{{- end }}
{{- if .Values.monitoring.prometheusRule }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "pcad.name" . }}
  labels: {{ toJson $labels }}
spec:
  {{- .Files.Get "files/rules.yaml" | trim | nindent 2 }}
    - name: pcad-stream-expected
      rules:
        - {record: pcad_population_expected, expr: vector(1), labels: {population: {{ .Values.population | quote }}}}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "pcad.name" . }}-dashboard
  labels: {{ merge (dict "grafana_dashboard" "1") $labels | toJson }}
data:
  pcad-stream.json: {{ .Files.Get "files/dashboard.json" | quote }}
{{- end }}
