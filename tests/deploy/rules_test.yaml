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
      - {series: 'pcad_surge{population="ztf", kind="no_photometry"}', values: '1x15'}
    alert_rule_test:
      - {alertname: PcadNoPhotometry, eval_time: 4m, exp_alerts: []}
      - alertname: PcadNoPhotometry
        eval_time: 12m
        exp_alerts:
          - exp_labels: {population: ztf, severity: critical}
            exp_annotations:
              summary: "Most matched alerts of ztf give no photometry"
              runbook: docs/monitoring.md#pcadnophotometry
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
  - name: workers stay away for days, and then return
    interval: 1m
    input_series:
      - {series: 'pcad_model_loaded{population="p"}', values: '1x10 stale _x2000 1x20'}
    alert_rule_test:
      - alertname: PcadNoWorkers
        eval_time: 33h
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "p has no workers left"
              runbook: docs/monitoring.md#pcadnoworkers
      - {alertname: PcadNoWorkers, eval_time: 2025m, exp_alerts: []}
  - name: workers never start, beside a trainer or a chart
    interval: 1m
    input_series:
      - {series: 'pcad_reservoir_stars{population="p"}', values: '0x30'}
      - {series: 'pcad_population_expected{population="q"}', values: '1x30'}
    alert_rule_test:
      - alertname: PcadNoWorkers
        eval_time: 10m
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "p has no workers left"
              runbook: docs/monitoring.md#pcadnoworkers
          - exp_labels: {population: q, severity: critical}
            exp_annotations:
              summary: "q has no workers left"
              runbook: docs/monitoring.md#pcadnoworkers
  - name: nothing ever starts
    interval: 1m
    input_series:
      - {series: 'pcad_model_loaded{population="p"}', values: '_x20 1x20'}
    alert_rule_test:
      - alertname: PcadNoWorkers
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "pcad-stream has no workers left"
              runbook: docs/monitoring.md#pcadnoworkers
      - {alertname: PcadNoWorkers, eval_time: 30m, exp_alerts: []}
  - name: input is lost later, and before the first scrape
    interval: 1m
    input_series:
      - {series: 'pcad_lost_messages_total{population="p"}', values: '0x200 2500x100'}
      - {series: 'pcad_lost_messages_total{population="q"}', values: '7x300'}
    alert_rule_test:
      - alertname: PcadMessagesLost
        eval_time: 5m
        exp_alerts:
          - exp_labels: {population: q, severity: critical}
            exp_annotations:
              summary: "Kafka deleted input of q before it was handled"
              runbook: docs/monitoring.md#pcadmessageslost
      - {alertname: PcadMessagesLost, eval_time: 190m, exp_alerts: []}
      - alertname: PcadMessagesLost
        eval_time: 205m
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "Kafka deleted input of p before it was handled"
              runbook: docs/monitoring.md#pcadmessageslost
  - name: alerts are held back, and a window is healed
    interval: 1m
    input_series:
      - {series: 'pcad_alerts_held_back_total{population="p"}', values: '0x10 900x100'}
      - {series: 'pcad_reservoir_healed_total{population="p"}', values: '0x10 1x100'}
    alert_rule_test:
      - {alertname: PcadAlertsHeldBack, eval_time: 5m, exp_alerts: []}
      - alertname: PcadAlertsHeldBack
        eval_time: 15m
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "Alerts of p were held back, and wait to be sent again"
              runbook: docs/monitoring.md#pcadalertsheldback
      - alertname: PcadRedisEvicting
        eval_time: 15m
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "Redis is evicting the reservoir of p"
              runbook: docs/monitoring.md#pcadredisevicting
      - {alertname: PcadRedisEvicting, eval_time: 100m, exp_alerts: []}
  - name: a mute model, beside a sound one, one whose stars are cooling down, and one star that repeats
    interval: 1m
    input_series:
      - {series: 'pcad_alert_rate_ratio{population="mute"}', values: '0.002x300'}
      - {series: 'pcad_curves_total{population="mute", outcome="scored"}', values: '0+100x300'}
      - {series: 'pcad_p_values_total{population="mute", below="1"}', values: '0+100x300'}
      - {series: 'pcad_alerts_total{population="mute", reason="change"}', values: '0+0x300'}
      - {series: 'pcad_alerts_suppressed_total{population="mute"}', values: '0+0x300'}
      - {series: 'pcad_alerts_held_back_total{population="mute"}', values: '0x300'}
      - {series: 'pcad_alert_rate_ratio{population="sound"}', values: '0.002x300'}
      - {series: 'pcad_curves_total{population="sound", outcome="scored"}', values: '0+100x300'}
      - {series: 'pcad_p_values_total{population="sound", below="1"}', values: '0+100x300'}
      - {series: 'pcad_alerts_total{population="sound", reason="change"}', values: '0+0.15x300'}
      - {series: 'pcad_alerts_suppressed_total{population="sound"}', values: '0+0x300'}
      - {series: 'pcad_alerts_held_back_total{population="sound"}', values: '0x300'}
      - {series: 'pcad_alert_rate_ratio{population="cooling"}', values: '0.002x300'}
      - {series: 'pcad_curves_total{population="cooling", outcome="scored"}', values: '0+100x300'}
      - {series: 'pcad_p_values_total{population="cooling", below="1"}', values: '0+100x300'}
      - {series: 'pcad_alerts_total{population="cooling", reason="change"}', values: '0+0x300'}
      - {series: 'pcad_alerts_suppressed_total{population="cooling"}', values: '0+0.15x300'}
      - {series: 'pcad_alerts_held_back_total{population="cooling"}', values: '0x300'}
      - {series: 'pcad_alert_rate_ratio{population="repeats"}', values: '0.002x300'}
      - {series: 'pcad_curves_total{population="repeats", outcome="scored"}', values: '0+100x300'}
      - {series: 'pcad_p_values_total{population="repeats", below="1"}', values: '1x300'}
      - {series: 'pcad_alerts_total{population="repeats", reason="change"}', values: '0+0x300'}
      - {series: 'pcad_alerts_suppressed_total{population="repeats"}', values: '0+0x300'}
      - {series: 'pcad_alerts_held_back_total{population="repeats"}', values: '0x300'}
    alert_rule_test:
      - {alertname: PcadTooFewAlerts, eval_time: 60m, exp_alerts: []}
      - alertname: PcadTooFewAlerts
        eval_time: 280m
        exp_alerts:
          - exp_labels: {population: mute, severity: critical}
            exp_annotations:
              summary: "Far fewer stars of mute alert than the rate set"
              runbook: docs/monitoring.md#pcadtoofewalerts
  - name: the feed changes its units
    interval: 1m
    input_series:
      - {series: 'pcad_curves_total{population="p", outcome="scored"}', values: '0+100x100 10000x100'}
      - {series: 'pcad_curves_total{population="p", outcome="unscored"}', values: '0+10x100 1000+100x100'}
    alert_rule_test:
      - {alertname: PcadMostlyUnscored, eval_time: 90m, exp_alerts: []}
      - alertname: PcadMostlyUnscored
        eval_time: 190m
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "Most curves of p cannot be scored"
              runbook: docs/monitoring.md#pcadmostlyunscored
  - name: one of two chat services is down
    interval: 1m
    input_series:
      - {series: 'pcad_dependency_up{population="notify", dependency="address_1"}', values: '1x60'}
      - {series: 'pcad_dependency_up{population="notify", dependency="address_2"}', values: '1x10 0x50'}
    alert_rule_test:
      - {alertname: PcadNotifyFailing, eval_time: 30m, exp_alerts: []}
      - alertname: PcadNotifyFailing
        eval_time: 50m
        exp_alerts:
          - exp_labels: {dependency: address_2, severity: warning}
            exp_annotations:
              summary: "Notifications to address_2 are not getting through"
              runbook: docs/monitoring.md#pcadnotifyfailing
  - name: the notifier dies, and comes back after two days
    interval: 1m
    input_series:
      - {series: 'pcad_notify_alerts_total{population="notify", outcome="sent"}', values: '0x10 stale _x2880 0x30'}
    alert_rule_test:
      - {alertname: PcadNoNotifier, eval_time: 20m, exp_alerts: []}
      - alertname: PcadNoNotifier
        eval_time: 47h
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "The notifier has stopped"
              runbook: docs/monitoring.md#pcadnonotifier
      - {alertname: PcadNoNotifier, eval_time: 48h20m, exp_alerts: []}
  - name: a model that stops finding fades, one that finds nothing, and one that never found much of one kind
    interval: 1m
    input_series:
      - {series: 'pcad_model_sensitivity{population="p", kind="fade"}', values: '0.9x1000 0.1x300'}
      - {series: 'pcad_model_sensitivity{population="p", kind="odd_shape"}', values: '0.9x1301'}
      - {series: 'pcad_model_sensitivity{population="q", kind="fade"}', values: '0.3x1000 0.1x300'}
      - {series: 'pcad_model_sensitivity{population="q", kind="odd_shape"}', values: '0.9x1301'}
      - {series: 'pcad_model_sensitivity{population="r", kind="fade"}', values: '0.3x1000 0.1x300'}
    alert_rule_test:
      - {alertname: PcadModelInsensitive, eval_time: 16h, exp_alerts: []}
      - alertname: PcadModelInsensitive
        eval_time: 21h
        exp_alerts:
          - exp_labels: {severity: warning, population: p}
            exp_annotations:
              summary: The model of p misses oddities that are planted to test it
              runbook: docs/monitoring.md#pcadmodelinsensitive
          - exp_labels: {severity: warning, population: r}
            exp_annotations:
              summary: The model of r misses oddities that are planted to test it
              runbook: docs/monitoring.md#pcadmodelinsensitive
