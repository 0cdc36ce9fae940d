# The one source of the rules, for both Helm and compose. Each has an entry in docs/monitoring.md.
# Only days without input fire a rule, since a survey is silent by day and in bad weather.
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
      - alert: PcadMessagesLost
        # A process may count a loss before it is first scraped, and then no increase is ever seen.
        expr: >-
          count by (population) (
            increase(pcad_lost_messages_total[1h]) > 0
            or pcad_lost_messages_total > 0 unless max_over_time(pcad_lost_messages_total[1h] offset 1h)
          )
        labels: {severity: critical}
        annotations:
          summary: "Kafka deleted input of {{ $labels.population }} before it was handled"
          runbook: docs/monitoring.md#pcadmessageslost
      - alert: PcadWorkerStuck
        expr: time() - pcad_loop_timestamp_seconds > 600
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The loop of {{ $labels.instance }} has stopped turning"
          runbook: docs/monitoring.md#pcadworkerstuck
      - alert: PcadNoWorkers
        # A population is known by its workers, its trainer, the chart, or this alert itself, which so never wears off.
        # With no population at all, it fires without that label.
        expr: >-
          count by (population) (
            last_over_time(pcad_model_loaded[1d])
            or pcad_reservoir_stars
            or pcad_population_expected
            or last_over_time(ALERTS{alertname="PcadNoWorkers", population!=""}[1h])
          ) unless count by (population) (pcad_model_loaded)
          or absent(last_over_time(pcad_model_loaded[1d]) or pcad_reservoir_stars or pcad_population_expected)
          unless on () ALERTS{alertname="PcadNoWorkers", population!=""}
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: '{{ or $labels.population "pcad-stream" }} has no workers left'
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
      - alert: PcadNeverTrained
        expr: >-
          max by (population) (max_over_time(pcad_model_loaded[2d])) == 0
          and count by (population) (last_over_time(pcad_model_loaded[1d] offset 2d))
          and count by (population) (pcad_model_loaded)
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.population }} has had no model for two days, and nothing of it is scored"
          runbook: docs/monitoring.md#pcadnevertrained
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
      - alert: PcadModelInsensitive
        # One kind has fallen to under half of its recent usual, or hardly any kind is found.
        expr: >-
          count by (population) (
            max by (population, kind) (pcad_model_sensitivity)
            < (max by (population, kind) (quantile_over_time(0.9, pcad_model_sensitivity[7d])) > 0.5) / 2
            or max by (population) (pcad_model_sensitivity) < 0.2
          )
        for: 150m
        labels: {severity: warning}
        annotations:
          summary: "The model of {{ $labels.population }} misses oddities that are planted to test it"
          runbook: docs/monitoring.md#pcadmodelinsensitive
      - alert: PcadDeadLetters
        expr: max by (population) (pcad_surge{kind="dead_letter_run"}) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Much of the input of {{ $labels.population }} is malformed"
          runbook: docs/monitoring.md#pcaddeadletters
      - alert: PcadNoPhotometry
        expr: max by (population) (pcad_surge{kind="no_photometry"}) == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Most matched alerts of {{ $labels.population }} give no photometry"
          runbook: docs/monitoring.md#pcadnophotometry
      - alert: PcadNothingMatches
        expr: >-
          sum by (population) (increase(pcad_ingest_packets_total{outcome!="dead_lettered"}[1d])) >= 50
          and sum by (population) (increase(pcad_ingest_packets_total{outcome=~"followed|unlisted"}[1d])) == 0
        for: 3h
        labels: {severity: critical}
        annotations:
          summary: "Alerts of {{ $labels.population }} arrive, but none is of a star and band that are followed"
          runbook: docs/monitoring.md#pcadnothingmatches
      - alert: PcadFeedSilent
        expr: >-
          sum by (population) (increase(pcad_ingest_packets_total[2d])) == 0
          and count by (population) (last_over_time(pcad_ingest_packets_total[1d] offset 2d))
        labels: {severity: warning}
        annotations:
          summary: "No alert of {{ $labels.population }} has come for two days"
          runbook: docs/monitoring.md#pcadfeedsilent
      - alert: PcadFeedAtQuota
        # Lasair stops at 100 MB a day, and sends no notice.
        expr: >-
          sum by (population) (increase(pcad_ingest_bytes_total{feed="lasair"}[1d])) > 90e6 < 120e6
          and sum by (population) (increase(pcad_ingest_bytes_total[1h])) == 0
        labels: {severity: warning}
        annotations:
          summary: "Lasair fell silent at about its daily quota, so alerts of {{ $labels.population }} are being lost"
          runbook: docs/monitoring.md#pcadfeedatquota
      - alert: PcadNoIngest
        # Like PcadNoWorkers, it remembers by its own series.
        expr: >-
          count by (population) (
            last_over_time(pcad_ingest_packets_total[1d]) or last_over_time(ALERTS{alertname="PcadNoIngest"}[1h])
          ) unless count by (population) (pcad_ingest_packets_total)
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "The ingest of {{ $labels.population }} has stopped"
          runbook: docs/monitoring.md#pcadnoingest
      - alert: PcadCatalogRefused
        expr: max by (population) (pcad_ingest_catalog_refused) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The edited catalogue of {{ $labels.population }} cannot be used"
          runbook: docs/monitoring.md#pcadcatalogrefused
      - alert: PcadSearchBehind
        # It also fires if no search runs at all, when nothing reports a lag.
        expr: >-
          sum(increase(pcad_ingest_searches_total[1d])) > 20 + 1.5 * (sum(increase(pcad_searches_total[1d])) or vector(0))
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "Ingest asks for far more searches than are made"
          runbook: docs/monitoring.md#pcadsearchbehind
      - alert: PcadNothingConfirmed
        expr: >-
          sum(increase(pcad_searches_total{outcome=~"no_period|candidate"}[7d])) > 2000
          and sum(increase(pcad_searches_total{outcome="confirmed"}[7d])) == 0
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: "A week of searches has confirmed no period"
          runbook: docs/monitoring.md#pcadnothingconfirmed
      - alert: PcadAlertStorm
        expr: max by (population) (pcad_surge{kind="alert_storm"}) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Far too many stars of {{ $labels.population }} are alerting"
          runbook: docs/monitoring.md#pcadalertstorm
      - alert: PcadAlertsHeldBack
        expr: >-
          count by (population) (
            increase(pcad_alerts_held_back_total[1h]) > 0
            or pcad_alerts_held_back_total > 0 unless max_over_time(pcad_alerts_held_back_total[1h] offset 1h)
          )
        labels: {severity: warning}
        annotations:
          summary: "Alerts of {{ $labels.population }} were held back, and wait to be sent again"
          runbook: docs/monitoring.md#pcadalertsheldback
      - alert: PcadTooFewAlerts
        expr: >-
          max by (population) (pcad_alert_rate_ratio) * sum by (population) (increase(pcad_curves_total{outcome="scored"}[1d]))
          > 15 + 3 * (
            sum by (population) (increase(pcad_alerts_total{reason!="like_marked"}[1d]))
            + sum by (population) (increase(pcad_alerts_suppressed_total[1d]))
            + sum by (population) (increase(pcad_alerts_held_back_total[1d]))
          )
          and max by (population) (pcad_alert_rate_ratio) * sum by (population) (increase(pcad_p_values_total{below="1"}[1d])) > 15
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: "Far fewer stars of {{ $labels.population }} alert than the rate set"
          runbook: docs/monitoring.md#pcadtoofewalerts
      - alert: PcadMostlyUnscored
        expr: >-
          sum by (population) (increase(pcad_curves_total{outcome="unscored"}[1h]))
          > 100 + sum by (population) (increase(pcad_curves_total{outcome="scored"}[1h]))
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: "Most curves of {{ $labels.population }} cannot be scored"
          runbook: docs/monitoring.md#pcadmostlyunscored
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
      - alert: PcadRedisEvicting
        expr: >-
          count by (population) (
            increase(pcad_reservoir_healed_total[1h]) > 0
            or pcad_reservoir_healed_total > 0 unless max_over_time(pcad_reservoir_healed_total[1h] offset 1h)
          )
        labels: {severity: warning}
        annotations:
          summary: "Redis is evicting the reservoir of {{ $labels.population }}"
          runbook: docs/monitoring.md#pcadredisevicting
      - alert: PcadKafkaUnreachable
        expr: min by (population) (pcad_dependency_up{dependency="kafka"}) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.population }} cannot read from or write to Kafka"
          runbook: docs/monitoring.md#pcadkafkaunreachable
      - alert: PcadNotifyFailing
        expr: min by (dependency) (pcad_dependency_up{dependency=~"address_.+"}) == 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Notifications to {{ $labels.dependency }} are not getting through"
          runbook: docs/monitoring.md#pcadnotifyfailing
      - alert: PcadNoNotifier
        # Like PcadNoWorkers, it remembers by its own series.
        expr: >-
          count(last_over_time(pcad_notify_alerts_total[1d]) or last_over_time(ALERTS{alertname="PcadNoNotifier"}[1h]))
          unless count(pcad_notify_alerts_total)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The notifier has stopped"
          runbook: docs/monitoring.md#pcadnonotifier
