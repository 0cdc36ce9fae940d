{{/* Short enough for a CronJob's 52 characters, with the component after it. */}}
{{- define "pcad.name" -}}
{{- ternary .Release.Name (printf "%s-pcad" .Release.Name) (contains "pcad" .Release.Name) | trunc 42 | trimSuffix "-" -}}
{{- end -}}

{{- define "pcad.selector" -}}
app.kubernetes.io/name: pcad-stream
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "pcad.labels" -}}
{{ include "pcad.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "pcad.group" -}}
{{- .Values.env.PCAD_GROUP_ID | default (printf "pcad-worker.%s" .Values.population) -}}
{{- end -}}
