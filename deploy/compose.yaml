# The whole system on one machine, fed by a simulated survey: docker compose -f deploy/compose.yaml up --build
x-pcad: &pcad
  build: {context: .., dockerfile: deploy/Dockerfile}
  environment: &services
    PCAD_KAFKA_BOOTSTRAP_SERVERS: kafka:19092
    PCAD_REDIS_URL: redis://redis:6379/0
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 2m
  depends_on:
    topics: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  kafka:
    image: apache/kafka:4.1.1
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # The feed never ends, so each partition is capped.
      KAFKA_LOG_RETENTION_BYTES: 500000000
      KAFKA_LOG_SEGMENT_BYTES: 100000000
    volumes: ["kafka:/var/lib/kafka/data"]
    restart: unless-stopped

  redis:
    image: redis:7.4.10-alpine
    command: [redis-server, --appendonly, "yes"]
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]
    healthcheck: {test: [CMD, redis-cli, ping], interval: 3s, retries: 20}
    restart: unless-stopped

  topics:
    <<: *pcad
    command: [pcad, topics, create, --discover, --kafka-timeout-seconds, "120"]
    restart: "no"
    depends_on: [kafka]

  trainer:
    <<: *pcad
    command: [pcad-trainer]

  worker:
    <<: *pcad
    command: [pcad, worker]
    deploy: {replicas: 2}

  # Only with `--profile notify`, and PCAD_NOTIFY_URLS in your environment.
  notify:
    <<: *pcad
    command: [pcad, notify]
    profiles: [notify]
    environment:
      <<: *services
      PCAD_NOTIFY_URLS: ${PCAD_NOTIFY_URLS:-}
      MPLCONFIGDIR: /tmp/matplotlib

  feed:
    <<: *pcad
    command: [pcad, simulate, --rate, "20"]

  # These three run only with `--profile discover`. They start from simulated alerts, with no catalogue.
  alerts:
    <<: *pcad
    command: [pcad, simulate, --discover]
    profiles: [discover]

  ingest:
    <<: *pcad
    command: [pcad, ingest, --discover, --bands, g, --curves-topic, pcad.curves]
    profiles: [discover]
    environment:
      <<: *services
      PCAD_SOURCE_KAFKA_BOOTSTRAP_SERVERS: kafka:19092

  search:
    <<: *pcad
    command: [pcad, search, --bands, g, --curves-topic, pcad.curves]
    profiles: [discover]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../helm/files/rules.yaml:/etc/prometheus/rules.yaml:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /dashboards/pcad-stream.json
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/pcad.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/pcad.yaml:ro
      - ../helm/files/dashboard.json:/dashboards/pcad-stream.json:ro
    restart: unless-stopped

volumes: {kafka: {}, redis: {}, prometheus: {}}
