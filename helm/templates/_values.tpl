{{/*
`helm upgrade --reuse-values` puts the installed chart's defaults in place of values.yaml, so a value that was added
since is missing. Every template begins with this, which gives such values their defaults.
*/}}
{{- define "pcad.addNewValues" -}}
{{- /* Only for values from 0.1.0. In later ones a missing value is one that the user set to null. */ -}}
{{- if not (and (hasKey .Values.ingest "feed") (hasKey .Values.worker "knownFile") (hasKey .Values.redis "sentinelPasswordSecret")) -}}
  {{- include "pcad.fill" (list .Values (include "pcad.addedIn020" . | fromYaml)) -}}
{{- end -}}
{{- if not (hasKey (.Values.discover | default dict) "replicas") -}}
  {{- include "pcad.fill" (list .Values (include "pcad.addedIn040" . | fromYaml)) -}}
{{- end -}}
{{- include "pcad.fill" (list .Values (include "pcad.addedLater" . | fromYaml)) -}}
{{- end -}}

{{- define "pcad.addedIn020" -}}
redis: {sentinelPasswordSecret: ""}
worker: {knownClaim: "", knownFile: vsx.parquet}
ingest:
  feed: survey
  schemaRegistry: {url: "", username: "", passwordSecret: ""}
  groupId: ""
notify:
  enabled: false
  urlsSecret: ""
  resources:
    requests: {cpu: 50m, memory: 320Mi}
    limits: {memory: 640Mi}
podAnnotations: {}
serviceAccountName: ""
podSecurityContext: {runAsUser: 65532, runAsGroup: 65532, fsGroup: 65532}
{{- end -}}

{{- define "pcad.addedIn040" -}}
discover:
  enabled: false
  replicas: 1
  resources:
    requests: {cpu: 500m, memory: 384Mi}
    limits: {cpu: "2", memory: 1Gi}
{{- end -}}

{{- define "pcad.addedLater" -}}
joint: false
trainer: {replicas: 1}
# Not new, but a null here means the same as empty.
env: {}
podLabels: {}
monitoring: {labels: {}}
{{- end -}}

{{/* Gives the first map the keys that only the second has. Helm's `merge` would also replace a 0 or a false. */}}
{{- define "pcad.fill" -}}
{{- $into := first . -}}
{{- range $key, $default := last . -}}
  {{- if not (hasKey $into $key) -}}
    {{- $_ := set $into $key $default -}}
  {{- else if and (kindIs "map" $default) (kindIs "map" (get $into $key)) -}}
    {{- include "pcad.fill" (list (get $into $key) $default) -}}
  {{- end -}}
{{- end -}}
{{- end -}}
