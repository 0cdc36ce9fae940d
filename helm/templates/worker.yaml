{{- include "pcad.addNewValues" . -}}
{{- $worker := .Values.worker }}
{{- $pod := dict "root" . "component" "worker" "command" (list "pcad" "worker") "resources" $worker.resources "services" (dict "KAFKA" .Values.kafka "REDIS" .Values.redis) }}
{{- with $worker.knownClaim }}
{{- $pod = merge $pod (dict "claim" . "env" (dict "PCAD_KNOWN" (printf "/catalog/%s" $worker.knownFile))) }}
{{- end }}
{{- if not $worker.keda.enabled }}
  {{- $_ := set $pod "replicas" $worker.replicas }}
{{- else }}
  {{- /*
  A count that the chart stops naming falls to one, so name the count that is running. Under server-side apply that is
  needed only while Helm owns the count. Afterwards it stays by itself, and naming it would spoil a later rollback.
  */}}
  {{- with $live := lookup "apps/v1" "Deployment" .Release.Namespace (printf "%s-worker" (include "pcad.name" .)) }}
    {{- $_ := set $pod "replicas" $live.spec.replicas }}
    {{- range $live.metadata.managedFields }}
      {{- if and (eq .manager "helm") (eq .operation "Apply") (not (hasKey (dig "f:spec" dict .fieldsV1) "f:replicas")) }}
        {{- $_ := unset $pod "replicas" }}
      {{- end }}
    {{- end }}
  {{- end }}
{{- end }}
{{- include "pcad.deployment" $pod }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "pcad.name" . }}-worker
  labels: {{- include "pcad.labels" . | nindent 4 }}
spec:
  maxUnavailable: {{ $worker.maxUnavailable }}
  # A worker that waits for its first model is not ready, and must not block a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "pcad.selector" . | nindent 6 }}
      app.kubernetes.io/component: worker
{{- if $worker.keda.enabled }}
{{- $kafka := .Values.kafka }}
{{- $protocol := .Values.env.PCAD_KAFKA_SECURITY_PROTOCOL | default $kafka.securityProtocol }}
{{- if and (or (hasPrefix "SASL" $protocol) $kafka.caSecret $kafka.clientCertSecret) (not $worker.keda.authenticationRef) }}
{{- fail "worker.keda.authenticationRef is required: KEDA needs its own TriggerAuthentication to reach a Kafka with a login or certificates" }}
{{- end }}
{{- if gt (int $worker.keda.minReplicas) (int $worker.keda.maxReplicas) }}
{{- fail "worker.keda.minReplicas is more than worker.keda.maxReplicas" }}
{{- end }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: {{ include "pcad.name" . }}-worker
  labels: {{- include "pcad.labels" . | nindent 4 }}
spec:
  scaleTargetRef:
    name: {{ include "pcad.name" . }}-worker
  minReplicaCount: {{ $worker.keda.minReplicas }}
  maxReplicaCount: {{ $worker.keda.maxReplicas }}
  triggers:
    - type: kafka
      metadata:
        bootstrapServers: {{ include "pcad.kedaBrokers" $ | quote }}
        consumerGroup: {{ include "pcad.group" $ | quote }}
        {{- /* With no topic KEDA sums the group's lag. Of several triggers it would take only the largest. */}}
        {{- if eq (len .Values.inputTopics) 1 }}
        topic: {{ first .Values.inputTopics | quote }}
        {{- end }}
        lagThreshold: {{ int $worker.keda.lagThreshold | quote }}
        offsetResetPolicy: earliest
        {{- if and (eq $protocol "SSL") (not $worker.keda.authenticationRef) }}
        tls: enable
        {{- end }}
      {{- with $worker.keda.authenticationRef }}
      authenticationRef:
        name: {{ . | quote }}
      {{- end }}
{{- end }}
