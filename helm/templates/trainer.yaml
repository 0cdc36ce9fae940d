{{- include "pcad.addNewValues" . -}}
{{- $pod := dict "root" . "component" "trainer" "resources" .Values.trainer.resources "services" (dict "REDIS" .Values.redis) }}
{{- if eq .Values.trainer.kind "Deployment" }}
{{- include "pcad.deployment" (merge (dict "command" (list "pcad-trainer") "replicas" .Values.trainer.replicas) $pod) }}
{{- else -}}
apiVersion: batch/v1
kind: CronJob
metadata:
  name: {{ include "pcad.name" . }}-trainer
  labels: {{- include "pcad.labels" . | nindent 4 }}
spec:
  schedule: {{ .Values.trainer.schedule | quote }}
  {{- if not .Values.trainer.replicas }}
  suspend: true
  {{- end }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 0
      activeDeadlineSeconds: 1800
      template: {{- include "pcad.pod" (merge $pod (dict "command" (list "pcad-trainer" "--once") "job" true)) | nindent 8 }}
{{- end }}
