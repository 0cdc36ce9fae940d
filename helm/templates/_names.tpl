{{/* Short enough for a CronJob's 52 characters, with the component after it. A Service's name may hold no dot. */}}
{{- define "pcad.name" -}}
{{- ternary .Release.Name (printf "%s-pcad" .Release.Name) (contains "pcad" .Release.Name) | replace "." "-" | trunc 42 | trimSuffix "-" -}}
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

{{/* A value as text. Helm would print a large whole number as 2.026e+07. */}}
{{- define "pcad.text" -}}
{{- ternary (toString .) (toJson .) (kindIs "string" .) -}}
{{- end -}}

{{- define "pcad.texts" -}}
{{- $texts := dict -}}
{{- range $name, $value := . }}{{ $_ := set $texts $name (include "pcad.text" $value) }}{{ end -}}
{{- toJson $texts -}}
{{- end -}}

{{/* A list, or a text with commas, as the latter. */}}
{{- define "pcad.joined" -}}
{{- join "," . | nospace -}}
{{- end -}}

{{/* The brokers as KEDA must name them, since it looks a short name up in its own namespace. */}}
{{- define "pcad.kedaBrokers" -}}
{{- $brokers := list -}}
{{- range splitList "," (include "pcad.joined" .Values.kafka.bootstrapServers) -}}
  {{- $host := regexReplaceAll ":[0-9]+$" . "" -}}
  {{- if not (regexMatch "[.:]" $host) }}{{ $host = printf "%s.%s.svc" $host $.Release.Namespace }}{{ end -}}
  {{- $brokers = append $brokers (print $host (regexFind ":[0-9]+$" . | default ":9092")) -}}
{{- end -}}
{{- join "," $brokers -}}
{{- end -}}
