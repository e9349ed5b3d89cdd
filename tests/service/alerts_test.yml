rule_files: [../../deploy/alerts.yml]

tests:
  - name: a region is offline when no instance is online, or none answers
    interval: 15s
    input_series:
      - {series: 'up{job="relocd", instance="a", region="led"}', values: 1x20}
      - {series: 'up{job="relocd", instance="b", region="led"}', values: 1x20}
      - {series: 'relocd_online{instance="a", region="led"}', values: 0x20}
      - {series: 'relocd_online{instance="b", region="led"}', values: 1x20}
      - {series: 'up{job="relocd", instance="c", region="waiting"}', values: 1x20}
      - {series: 'relocd_online{instance="c", region="waiting"}', values: 0x20}
      - {series: 'up{job="relocd", instance="d", region="gone"}', values: 0x20}
    alert_rule_test:
      - eval_time: 1m
        alertname: RelocdOffline
        exp_alerts:
          - exp_labels: {region: waiting, severity: critical}
            exp_annotations: {summary: No daemon is deciding for waiting.}
          - exp_labels: {region: gone, severity: critical}
            exp_annotations: {summary: No daemon is deciding for gone.}

  - name: rejections are weighed against the events that were taken
    interval: 1m
    input_series:
      - {series: 'relocd_rejected_total{region="busy"}', values: 0+2x20}
      - {series: 'relocd_events_total{region="busy", type="unit.position"}', values: 0+500x20}
      - {series: 'relocd_rejected_total{region="broken"}', values: 0+2x20}
      - {series: 'relocd_events_total{region="broken", type="unit.position"}', values: 0+5x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: RelocdRejections
        exp_alerts:
          - exp_labels: {region: broken, severity: warning}
            exp_annotations: {summary: Many messages for broken are rejected.}
