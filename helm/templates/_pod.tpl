{{/*
The pod of every component. It takes root, component, command, resources, and optionally env, job and claim.
`services` maps each settings prefix (KAFKA, REDIS, SOURCE_KAFKA, SCHEMA_REGISTRY, NOTIFY) to its values.
*/}}
{{- define "pcad.pod" -}}
{{- $values := .root.Values -}}
{{- $env := dict "PCAD_POPULATION" $values.population "PCAD_INPUT_TOPICS" (join "," $values.inputTopics) -}}
{{- if $values.joint }}{{ $env = merge $env (dict "PCAD_JOINT" "true" "PCAD_CURVES_TOPIC" (first $values.inputTopics)) }}{{ end -}}
{{- $env = merge $env (dict "PCAD_METRICS_HOST" "0.0.0.0" "PCAD_METRICS_PORT" "9464" "NUMBA_CACHE_DIR" "/tmp/numba") (.env | default dict) -}}
{{- $plain := dict "url" "URL" "bootstrapServers" "BOOTSTRAP_SERVERS" "securityProtocol" "SECURITY_PROTOCOL" "saslMechanism" "SASL_MECHANISM" "username" "USERNAME" "timeoutSeconds" "TIMEOUT_SECONDS" -}}
{{- $files := dict "passwordSecret" (dict "PASSWORD_FILE" "password") "caSecret" (dict "TLS_CA_FILE" "ca.crt") "clientCertSecret" (dict "TLS_CERT_FILE" "tls.crt" "TLS_KEY_FILE" "tls.key") "sentinelPasswordSecret" (dict "SENTINEL_PASSWORD_FILE" "password") "urlsSecret" (dict "URLS_FILE" "urls") -}}
{{- $secrets := dict -}}
{{- $timeout := 1 -}}
{{- range $prefix, $service := .services -}}
  {{- $timeout = max $timeout (get $service "timeoutSeconds" | default 1) -}}
  {{- range $key, $suffix := $plain -}}
    {{- with get $service $key }}{{ $_ := set $env (printf "PCAD_%s_%s" $prefix $suffix) (ternary (join "," .) . (kindIs "slice" .)) }}{{ end -}}
  {{- end -}}
  {{- range $key, $settings := $files -}}
    {{- with get $service $key -}}
      {{- $volume := printf "%s-%s" $prefix $key | lower | replace "_" "-" -}}
      {{- $_ := set $secrets $volume . -}}
      {{- range $suffix, $file := $settings }}{{ $_ := set $env (printf "PCAD_%s_%s" $prefix $suffix) (printf "/secrets/%s/%s" $volume $file) }}{{ end -}}
    {{- end -}}
  {{- end -}}
{{- end -}}
{{- $shared := ternary $values.env (omit $values.env "PCAD_GROUP_ID") (eq .component "worker") -}}
{{- range $name, $value := $shared }}{{ $_ := set $env $name $value }}{{ end -}}
{{- $labels := merge (dict "app.kubernetes.io/component" .component) (include "pcad.labels" .root | fromYaml) $values.podLabels -}}
{{- $security := dict "runAsNonRoot" true -}}
{{- range $name, $value := $values.podSecurityContext }}{{ if not (kindIs "invalid" $value) }}{{ $_ := set $security $name $value }}{{ end }}{{ end -}}
metadata:
  labels: {{ include "pcad.texts" $labels }}
  {{- with $values.podAnnotations }}
  annotations: {{ include "pcad.texts" . }}
  {{- end }}
spec:
  {{- with $values.serviceAccountName }}
  serviceAccountName: {{ . | quote }}
  {{- end }}
  automountServiceAccountToken: false
  # A service named "pcad-..." would otherwise put PCAD_* variables into the pod.
  enableServiceLinks: false
  restartPolicy: {{ ternary "Never" "Always" (.job | default false) }}
  # The drain is one batch, in which every call to Kafka may time out.
  terminationGracePeriodSeconds: {{ add 30 (mul 9 $timeout) }}
  securityContext: {{ merge $security (dict "seccompProfile" (dict "type" "RuntimeDefault")) | toJson }}
  {{- with $values.image.pullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ . | quote }}
    {{- end }}
  {{- end }}
  {{- range $key := list "nodeSelector" "tolerations" "affinity" }}
  {{- with get $values $key }}
  {{ $key }}: {{ toJson . }}
  {{- end }}
  {{- end }}
  containers:
    - name: {{ .component }}
      image: {{ printf "%s:%s" $values.image.repository (include "pcad.text" $values.image.tag | default .root.Chart.AppVersion) | quote }}
      imagePullPolicy: {{ $values.image.pullPolicy }}
      command: {{ toJson .command }}
      env:
        {{- range $name, $value := $env }}
        - name: {{ $name | quote }}
          value: {{ include "pcad.text" $value | quote }}
        {{- end }}
      resources: {{ toJson .resources }}
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
      {{- if not .job }}
      ports:
        - {name: metrics, containerPort: 9464}
      startupProbe:
        httpGet: {path: /healthz, port: metrics}
        periodSeconds: 2
        failureThreshold: 90
      livenessProbe:
        httpGet: {path: /healthz, port: metrics}
        periodSeconds: 20
        timeoutSeconds: 5
      readinessProbe:
        httpGet: {path: /readyz, port: metrics}
        periodSeconds: 10
        timeoutSeconds: 5
      {{- end }}
      volumeMounts:
        - {name: tmp, mountPath: /tmp}
        {{- range $volume, $_ := $secrets }}
        - {name: {{ $volume }}, mountPath: /secrets/{{ $volume }}, readOnly: true}
        {{- end }}
        {{- if .claim }}
        - {name: catalog, mountPath: /catalog, readOnly: true}
        {{- end }}
  volumes:
    - name: tmp
      # A catalogue is indexed here, and twice over while it is read again.
      emptyDir: {sizeLimit: {{ if .claim }}8Gi{{ else }}64Mi{{ end }}}
    {{- range $volume, $secret := $secrets }}
    - name: {{ $volume }}
      secret: {secretName: {{ $secret | quote }}, defaultMode: 288} # 0440
    {{- end }}
    {{- with .claim }}
    - name: catalog
      persistentVolumeClaim: {claimName: {{ . | quote }}, readOnly: true}
    {{- end }}
{{- end -}}

{{/* A Deployment of that pod. Without `replicas`, an autoscaler sets them. */}}
{{- define "pcad.deployment" -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "pcad.name" .root }}-{{ .component }}
  labels: {{- include "pcad.labels" .root | nindent 4 }}
spec:
  {{- if hasKey . "replicas" }}
  replicas: {{ .replicas }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "pcad.selector" .root | nindent 6 }}
      app.kubernetes.io/component: {{ .component }}
  template: {{- include "pcad.pod" . | nindent 4 }}
{{- end -}}
