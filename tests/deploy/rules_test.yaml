# promtool's tests of helm/files/rules.yaml.
rule_files: [../../helm/files/rules.yaml]
tests:
  - name: a quiet day pages no one
    interval: 1m
    input_series:
      - {series: 'pcad_consumer_lag_messages{population="p"}', values: '0x1600'}
      - {series: 'pcad_loop_timestamp_seconds{population="p"}', values: '0+60x1600'}
      - {series: 'pcad_model_loaded{population="p"}', values: '1x1600'}
      - {series: 'pcad_reservoir_stars{population="p"}', values: '10000x1600'}
      - {series: 'pcad_model_published_timestamp_seconds{population="p"}', values: '0x1600'}
      - {series: 'pcad_model_held{population="p"}', values: '0x1600'}
      - {series: 'pcad_model_refused{population="p", cause="corrupt"}', values: '0x1600'}
      - {series: 'pcad_curves_total{population="p", outcome="scored"}', values: '50000x1600'}
      - {series: 'pcad_p_values_total{population="p", below="1"}', values: '50000+1x1600'}
      - {series: 'pcad_p_values_total{population="p", below="0.1"}', values: '5000x1600'}
      - {series: 'pcad_last_training_result{population="p", result="unchanged"}', values: '1x1600'}
      - {series: 'pcad_last_training_result{population="p", result="failed"}', values: '0x1600'}
      - {series: 'pcad_surge{population="p", kind="alert_storm"}', values: '0x1600'}
      - {series: 'pcad_dependency_up{population="p", dependency="redis"}', values: '1x1600'}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS[26h])', eval_time: 26h30m, exp_samples: []}
  - name: lag that grows, and then drains
    interval: 1m
    input_series:
      - {series: 'pcad_consumer_lag_messages{population="p"}', values: '0+5000x30 150000-2000x30'}
    alert_rule_test:
      - {alertname: PcadLagGrowing, eval_time: 10m, exp_alerts: []}
      - alertname: PcadLagGrowing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "p is falling behind"
              runbook: docs/monitoring.md#pcadlaggrowing
      - {alertname: PcadLagGrowing, eval_time: 55m, exp_alerts: []}
  - name: a loop stops
    interval: 1m
    input_series:
      - {series: 'pcad_loop_timestamp_seconds{population="p", instance="w"}', values: '0+60x10 600x30'}
    alert_rule_test:
      - {alertname: PcadWorkerStuck, eval_time: 15m, exp_alerts: []}
      - alertname: PcadWorkerStuck
        eval_time: 30m
        exp_alerts:
          - exp_labels: {population: p, instance: w, severity: critical}
            exp_annotations:
              summary: "The loop of w has stopped turning"
              runbook: docs/monitoring.md#pcadworkerstuck
  - name: every worker goes
    interval: 1m
    input_series:
      - {series: 'pcad_model_loaded{population="p"}', values: '1x10 stale'}
    alert_rule_test:
      - {alertname: PcadNoWorkers, eval_time: 10m, exp_alerts: []}
      - alertname: PcadNoWorkers
        eval_time: 30m
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "p has no workers left"
              runbook: docs/monitoring.md#pcadnoworkers
  - name: no model matters once there are stars
    interval: 1m
    input_series:
      - {series: 'pcad_model_loaded{population="p"}', values: '0x200'}
      - {series: 'pcad_reservoir_stars{population="p"}', values: '50x100 500x100'}
    alert_rule_test:
      - {alertname: PcadNoModel, eval_time: 100m, exp_alerts: []}
      - alertname: PcadNoModel
        eval_time: 190m
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "p has stars to train on, but no model"
              runbook: docs/monitoring.md#pcadnomodel
  - name: an old model under new stars, unless it is held
    interval: 1m
    input_series:
      - {series: 'pcad_model_published_timestamp_seconds{population="p"}', values: '-90000x300'}
      - {series: 'pcad_curves_total{population="p", outcome="scored"}', values: '0+100x300'}
      - {series: 'pcad_model_held{population="p"}', values: '0x200 1x100'}
    alert_rule_test:
      - {alertname: PcadModelStale, eval_time: 60m, exp_alerts: []}
      - alertname: PcadModelStale
        eval_time: 190m
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "p has new stars, but its model is over a day old"
              runbook: docs/monitoring.md#pcadmodelstale
      - {alertname: PcadModelStale, eval_time: 290m, exp_alerts: []}
  - name: a corrupt model
    interval: 1m
    input_series:
      - {series: 'pcad_model_refused{population="p", cause="corrupt"}', values: '1x10'}
    alert_rule_test:
      - alertname: PcadModelRefused
        eval_time: 8m
        exp_alerts:
          - exp_labels: {population: p, cause: corrupt, severity: warning}
            exp_annotations:
              summary: "Workers of p refuse the current model: corrupt"
              runbook: docs/monitoring.md#pcadmodelrefused
  - name: one rejected training is no failure, but three are
    interval: 1m
    input_series:
      - {series: 'pcad_last_training_result{population="p", result="rejected"}', values: '1x200'}
    alert_rule_test:
      - {alertname: PcadTrainingFailing, eval_time: 70m, exp_alerts: []}
      - alertname: PcadTrainingFailing
        eval_time: 180m
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "Training of p keeps failing"
              runbook: docs/monitoring.md#pcadtrainingfailing
  - name: surges
    interval: 1m
    input_series:
      - {series: 'pcad_surge{population="p", kind="dead_letter_run"}', values: '1x5 0x10'}
      - {series: 'pcad_surge{population="p", kind="alert_storm"}', values: '0x5 1x10'}
    alert_rule_test:
      - alertname: PcadDeadLetters
        eval_time: 4m
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "Much of the input of p is malformed"
              runbook: docs/monitoring.md#pcaddeadletters
      - {alertname: PcadAlertStorm, eval_time: 4m, exp_alerts: []}
      - alertname: PcadAlertStorm
        eval_time: 10m
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "Far too many stars of p are alerting"
              runbook: docs/monitoring.md#pcadalertstorm
  - name: calibrated, and then three times too many low p-values
    interval: 1m
    input_series:
      - {series: 'pcad_p_values_total{population="p", below="1"}', values: '0+100x600'}
      - {series: 'pcad_p_values_total{population="p", below="0.1"}', values: '0+10x300 3000+30x300'}
    alert_rule_test:
      - {alertname: PcadDrift, eval_time: 290m, exp_alerts: []}
      - alertname: PcadDrift
        eval_time: 590m
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "The stars of p no longer resemble its model's"
              runbook: docs/monitoring.md#pcaddrift
  - name: a blip is not an outage
    interval: 1m
    input_series:
      - {series: 'pcad_dependency_up{population="p", dependency="redis"}', values: '0x3 1x5 0x20'}
      - {series: 'pcad_dependency_up{population="p", dependency="kafka"}', values: '0x3 1x5 0x20'}
    alert_rule_test:
      - {alertname: PcadRedisUnreachable, eval_time: 12m, exp_alerts: []}
      - alertname: PcadRedisUnreachable
        eval_time: 25m
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "p cannot use Redis"
              runbook: docs/monitoring.md#pcadredisunreachable
      - alertname: PcadKafkaUnreachable
        eval_time: 25m
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "p cannot read from or write to Kafka"
              runbook: docs/monitoring.md#pcadkafkaunreachable
