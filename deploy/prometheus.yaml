global: {scrape_interval: 15s, evaluation_interval: 15s}
rule_files: [/etc/prometheus/rules.yaml]
scrape_configs:
  - job_name: pcad
    dns_sd_configs:
      - {names: [worker, trainer, notify, ingest, search], type: A, port: 9464, refresh_interval: 15s}
