# The alert rules expect the job `relocd`, with a `region` label on each target.
global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: relocd
    static_configs:
      - targets: ["127.0.0.1:8470", "127.0.0.1:8471"]
        labels: {region: my-region}
