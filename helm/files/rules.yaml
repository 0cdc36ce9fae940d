# The one source of the rules, for both Helm and compose. Each has an entry in docs/monitoring.md.
# No rule fires for lack of input: a survey is silent by day and in bad weather.
groups:
  - name: pcad-stream
    rules:
      - alert: PcadLagGrowing
        expr: >-
          sum by (population) (pcad_consumer_lag_messages) > 10000
          and sum by (population) (deriv(pcad_consumer_lag_messages[10m])) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.population }} is falling behind"
          runbook: docs/monitoring.md#pcadlaggrowing
      - alert: PcadWorkerStuck
        expr: time() - pcad_loop_timestamp_seconds > 600
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The loop of {{ $labels.instance }} has stopped turning"
          runbook: docs/monitoring.md#pcadworkerstuck
      - alert: PcadNoWorkers
        expr: >-
          count by (population) (last_over_time(pcad_model_loaded[1d]))
          unless count by (population) (pcad_model_loaded)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.population }} has no workers left"
          runbook: docs/monitoring.md#pcadnoworkers
      - alert: PcadNoModel
        expr: >-
          min by (population) (pcad_model_loaded) == 0
          and max by (population) (pcad_reservoir_stars) >= 200
        for: 75m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.population }} has stars to train on, but no model"
          runbook: docs/monitoring.md#pcadnomodel
      - alert: PcadModelStale
        expr: >-
          time() - max by (population) (pcad_model_published_timestamp_seconds) > 86400
          and sum by (population) (increase(pcad_curves_total{outcome="scored"}[3h])) > 1000
          and max by (population) (pcad_model_held) == 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.population }} has new stars, but its model is over a day old"
          runbook: docs/monitoring.md#pcadmodelstale
      - alert: PcadModelRefused
        expr: max by (population, cause) (pcad_model_refused) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Workers of {{ $labels.population }} refuse the current model: {{ $labels.cause }}"
          runbook: docs/monitoring.md#pcadmodelrefused
      - alert: PcadTrainingFailing
        expr: max by (population) (pcad_last_training_result{result=~"failed|rejected"}) == 1
        for: 150m
        labels: {severity: warning}
        annotations:
          summary: "Training of {{ $labels.population }} keeps failing"
          runbook: docs/monitoring.md#pcadtrainingfailing
      - alert: PcadDeadLetters
        expr: max by (population) (pcad_surge{kind="dead_letter_run"}) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Much of the input of {{ $labels.population }} is malformed"
          runbook: docs/monitoring.md#pcaddeadletters
      - alert: PcadAlertStorm
        expr: max by (population) (pcad_surge{kind="alert_storm"}) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Far too many stars of {{ $labels.population }} are alerting"
          runbook: docs/monitoring.md#pcadalertstorm
      - alert: PcadDrift
        expr: >-
          abs(log2(
            sum by (population) (increase(pcad_p_values_total{below="0.1"}[1h]))
            / sum by (population) (increase(pcad_p_values_total{below="1"}[1h])) / 0.1
          )) > 1
          and sum by (population) (increase(pcad_p_values_total{below="1"}[1h])) > 2000
        for: 3h
        labels: {severity: warning}
        annotations:
          summary: "The stars of {{ $labels.population }} no longer resemble its model's"
          runbook: docs/monitoring.md#pcaddrift
      - alert: PcadRedisUnreachable
        expr: min by (population) (pcad_dependency_up{dependency="redis"}) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.population }} cannot use Redis"
          runbook: docs/monitoring.md#pcadredisunreachable
      - alert: PcadKafkaUnreachable
        expr: min by (population) (pcad_dependency_up{dependency="kafka"}) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.population }} cannot read from or write to Kafka"
          runbook: docs/monitoring.md#pcadkafkaunreachable
