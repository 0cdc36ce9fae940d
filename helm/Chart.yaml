apiVersion: v2
name: pcad-stream
description: Anomaly detection for periodic variable stars, on your own Kafka and Redis
type: application
version: 0.4.0
appVersion: 0.4.0
kubeVersion: ">=1.27.0-0"
