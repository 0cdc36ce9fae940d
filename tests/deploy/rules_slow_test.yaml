# promtool's tests of the rules that take days, which are evaluated less often to keep them quick.
rule_files: [../../helm/files/rules.yaml]
evaluation_interval: 20m
tests:
  - name: a band that never gets enough stars, and a feed that falls silent
    interval: 20m
    input_series:
      - {series: 'pcad_model_loaded{population="p"}', values: '0x190 1x30'}
      - {series: 'pcad_ingest_packets_total{population="p", outcome="followed"}', values: '0+9x20 180x200'}
    alert_rule_test:
      - {alertname: PcadNeverTrained, eval_time: 47h, exp_alerts: []}
      - alertname: PcadNeverTrained
        eval_time: 50h
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "p has had no model for two days, and nothing of it is scored"
              runbook: docs/monitoring.md#pcadnevertrained
      - {alertname: PcadNeverTrained, eval_time: 70h, exp_alerts: []}
      - {alertname: PcadFeedSilent, eval_time: 50h, exp_alerts: []}
      - alertname: PcadFeedSilent
        eval_time: 60h
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "No alert of p has come for two days"
              runbook: docs/monitoring.md#pcadfeedsilent
  - name: nothing matches, the catalogue is bad, and then ingest stops
    interval: 20m
    input_series:
      - {series: 'pcad_ingest_packets_total{population="p", outcome="followed"}', values: '0x30'}
      - {series: 'pcad_ingest_packets_total{population="p", outcome="unmatched"}', values: '0+100x30'}
      - {series: 'pcad_ingest_packets_total{population="q", outcome="followed"}', values: '0+1x120'}
      - {series: 'pcad_ingest_packets_total{population="q", outcome="unmatched"}', values: '0+1000x120'}
      - {series: 'pcad_ingest_catalog_refused{population="p"}', values: '1x30'}
    alert_rule_test:
      - alertname: PcadNothingMatches
        eval_time: 5h
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "Alerts of p arrive, but none is of a star and band that are followed"
              runbook: docs/monitoring.md#pcadnothingmatches
      - alertname: PcadCatalogRefused
        eval_time: 1h
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "The edited catalogue of p cannot be used"
              runbook: docs/monitoring.md#pcadcatalogrefused
      - {alertname: PcadNoIngest, eval_time: 5h, exp_alerts: []}
      - alertname: PcadNoIngest
        eval_time: 39h
        exp_alerts:
          - exp_labels: {population: p, severity: critical}
            exp_annotations:
              summary: "The ingest of p has stopped"
              runbook: docs/monitoring.md#pcadnoingest
  - name: Lasair stops at its quota, and not merely at dawn
    interval: 20m
    input_series:
      - {series: 'pcad_ingest_bytes_total{population="p", feed="lasair"}', values: '0+10000000x10 100000000x20'}
      - {series: 'pcad_ingest_bytes_total{population="q", feed="lasair"}', values: '0+3000000x10 30000000x20'}
    alert_rule_test:
      - {alertname: PcadFeedAtQuota, eval_time: 3h, exp_alerts: []}
      - alertname: PcadFeedAtQuota
        eval_time: 6h
        exp_alerts:
          - exp_labels: {population: p, severity: warning}
            exp_annotations:
              summary: "Lasair fell silent at about its daily quota, so alerts of p are being lost"
              runbook: docs/monitoring.md#pcadfeedatquota
  - name: searches are asked for, and none is made
    interval: 10m
    input_series:
      - {series: 'pcad_ingest_searches_total{population="ztf"}', values: '0+5x100'}
    alert_rule_test:
      - {alertname: PcadSearchBehind, eval_time: 3h, exp_alerts: []}
      - alertname: PcadSearchBehind
        eval_time: 10h
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Ingest asks for far more searches than are made
              runbook: docs/monitoring.md#pcadsearchbehind
  - name: searches keep up, and confirm nothing until the third day
    interval: 5m
    input_series:
      - {series: 'pcad_ingest_searches_total{population="ztf"}', values: '0+50x700'}
      - {series: 'pcad_searches_total{population="search", outcome="no_period"}', values: '0+50x700'}
      - {series: 'pcad_searches_total{population="search", outcome="confirmed"}', values: '0x600 1x100'}
    alert_rule_test:
      - {alertname: PcadSearchBehind, eval_time: 40h, exp_alerts: []}
      - alertname: PcadNothingConfirmed
        eval_time: 40h
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A week of searches has confirmed no period
              runbook: docs/monitoring.md#pcadnothingconfirmed
      - {alertname: PcadNothingConfirmed, eval_time: 54h, exp_alerts: []}
