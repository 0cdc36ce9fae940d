image:
  # Build it from deploy/Dockerfile and push it to your own registry; none is published.
  repository: pcad-stream
  # Empty means the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  # Names of existing pull secrets.
  pullSecrets: []

# One release serves one population: a set of stars with its own input topics, training sample, models and marks.
population: default
# Judge each star from all its bands. Ingest then sends every band to the first of inputTopics.
joint: false
inputTopics: [pcad.curves]

# Any other setting of docs/settings.md, for every container. For example PCAD_ALERT_RATE: "0.001".
# PCAD_GROUP_ID alone is for the workers only: ingest has ingest.groupId.
env: {}

kafka:
  # A list, or one string with commas.
  bootstrapServers: kafka:9092
  # PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL.
  securityProtocol: PLAINTEXT
  # PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER (with PCAD_KAFKA_OAUTH_TOKEN_URL in env), or AWS_MSK_IAM (with
  # AWS_DEFAULT_REGION in env, and a serviceAccountName that has a role).
  saslMechanism: ""
  username: ""
  # Existing secrets, mounted as files: one with the key "password",
  passwordSecret: ""
  # one with "ca.crt",
  caSecret: ""
  # and one with "tls.crt" and "tls.key", for mutual TLS.
  clientCertSecret: ""
  # How long a request may take. The pods' grace period is worked out from it, so that a last batch can finish.
  timeoutSeconds: 10

redis:
  # Put no password in it. Use rediss:// for TLS. docs/deployment.md has the forms for Sentinel and Cluster.
  url: redis://redis:6379/0
  username: ""
  # Existing secrets, with the same keys as Kafka's.
  passwordSecret: ""
  caSecret: ""
  clientCertSecret: ""
  # The Sentinels' own password, if they have one.
  sentinelPasswordSecret: ""

worker:
  # Workers beyond the number of input partitions stay idle.
  # With KEDA this is ignored, and an upgrade keeps as many workers as are running.
  replicas: 2
  # A worker uses one core and about 300 MB (docs/speed.md); the limit leaves room to compile at start-up.
  resources:
    requests: {cpu: 500m, memory: 320Mi}
    limits: {memory: 640Mi}
  # An existing volume claim that holds a catalogue of known stars to label alerts from, and the file's path in it.
  # A large one is quicker with room for about 80 bytes a star more.
  knownClaim: ""
  knownFile: vsx.parquet
  # The most workers that the pod disruption budget lets be down at once.
  maxUnavailable: 1
  keda:
    # Scale on consumer lag. Needs KEDA in the cluster.
    enabled: false
    # At least one: workers also report the model and the trainer to Prometheus.
    minReplicas: 1
    maxReplicas: 6
    # The number of waiting messages for each worker that KEDA aims at.
    lagThreshold: 20000
    # An existing TriggerAuthentication. KEDA cannot use the secrets above, so a Kafka with any of them needs one.
    authenticationRef: ""

trainer:
  # Deployment or CronJob. A Deployment makes the first model as soon as it can; a CronJob waits for its schedule.
  # Either way the outcome is kept in Redis, and workers report it.
  kind: Deployment
  # 0 stops the trainer, or suspends the CronJob. Use it while the workers are upgraded.
  replicas: 1
  # For the CronJob.
  schedule: "17 * * * *"
  # Training uses as many cores as the limit allows. docs/speed.md gives its time and memory.
  resources:
    requests: {cpu: 100m, memory: 384Mi}
    limits: {cpu: "2", memory: 1Gi}

ingest:
  # Turn a survey's alerts into curves, on pcad.curves.BAND or, if joint, on the first of inputTopics.
  # Enable it in one release for each survey.
  enabled: false
  replicas: 1
  # survey, fink, lasair or babamul. Name a broker's topics with PCAD_SOURCE_TOPICS in env.
  feed: survey
  # ztf or rubin. If it is left at ztf, a broker's Rubin topic is still recognised by its name. Lasair is always Rubin.
  survey: ztf
  # For Rubin's own stream. The secret has the key "password".
  schemaRegistry: {url: "", username: "", passwordSecret: ""}
  # Its consumer group on the source's Kafka. docs/ingest.md has the default.
  groupId: ""
  # An existing volume claim that holds the period catalogue, and the file's path in it.
  catalogClaim: ""
  catalogFile: catalog.parquet
  # The survey's or the broker's Kafka. The keys are those of `kafka`.
  # A username and a passwordSecret are enough for SASL with SCRAM-SHA-512, which is over TLS if there is a caSecret.
  source:
    bootstrapServers: ""
    securityProtocol: PLAINTEXT
    saslMechanism: ""
    username: ""
    passwordSecret: ""
    caSecret: ""
    clientCertSecret: ""
    timeoutSeconds: 10
  # Enough for a catalogue of ten million stars, with room to keep its index in memory.
  resources:
    requests: {cpu: 500m, memory: 768Mi}
    limits: {memory: 2Gi}

discover:
  # Also follow stars that no catalogue lists, and search for their periods. Ingest then needs no catalogClaim.
  # PCAD_DISCOVER_OBJECTS, in env, bounds the memory that this takes in Redis.
  enabled: false
  # Of `pcad search`. Those beyond the number of partitions of its topic stay idle.
  replicas: 1
  # It uses as many cores as the limit allows.
  resources:
    requests: {cpu: 500m, memory: 384Mi}
    limits: {cpu: "2", memory: 1Gi}

notify:
  # Send the best alerts to chat or mail. Enable it in one release for each alerts topic. Its schedule and cap go in env.
  enabled: false
  # An existing secret whose key "urls" holds the Apprise addresses, one a line.
  # For mail, add the server's port to networkPolicy.extraEgressPorts.
  urlsSecret: ""
  resources:
    requests: {cpu: 50m, memory: 320Mi}
    limits: {memory: 640Mi}

monitoring:
  # These two need the Prometheus operator. The rules cover every population, so enable them in one release.
  serviceMonitor: false
  prometheusRule: false
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard: false
  # Labels for the ServiceMonitor, the PrometheusRule and the ConfigMap, for your Prometheus to select them by.
  labels: {}

networkPolicy:
  enabled: true
  # Who may reach the metrics port. By default any pod in the cluster.
  metricsFrom:
    - namespaceSelector: {}
  # TCP ports that the pods may reach, besides DNS and those in the Kafka and Redis addresses above.
  # Add any other port that the brokers or the Sentinels advertise.
  # 443 is for a schema registry, OAuth and chat services.
  extraEgressPorts: [443]

# For every pod.
podAnnotations: {}
podLabels: {}
# An existing service account. Its token is never mounted.
serviceAccountName: ""
# Any user but root. Set all three to null where the cluster assigns them, as OpenShift does.
podSecurityContext:
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532

# Where the pods may run.
nodeSelector: {}
tolerations: []
affinity: {}
