# docs/runbook.md says what each alert means, and what to do.
groups:
  - name: relocd
    rules:
      - alert: RelocdOffline
        expr: |
          sum by (region) (relocd_online) < 1
          or (count by (region) (up{job="relocd"}) unless count by (region) (relocd_online))
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No daemon is deciding for {{ $labels.region }}."

      - alert: RelocdInstanceDown
        expr: up{job="relocd"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: RelocdBrokerDown
        expr: relocd_alarms{alarm="broker_down"} > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach the broker."

      - alert: RelocdRedisDown
        expr: relocd_alarms{alarm="redis_down"} > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot use Redis."

      - alert: RelocdFeedSilent
        expr: relocd_alarms{alarm="feed_silent"} > 0
        labels: {severity: critical}
        annotations:
          summary: "Nothing comes from the CAD of {{ $labels.region }}."

      - alert: RelocdWebhookFailing
        expr: relocd_alarms{alarm="webhook_failing"} > 0
        labels: {severity: critical}
        annotations:
          summary: "Orders for {{ $labels.region }} do not reach a webhook."

      - alert: RelocdPictureInDoubt
        expr: relocd_alarms{alarm="picture_in_doubt"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Events for {{ $labels.region }} may be missing, and no snapshot has come."

      - alert: RelocdIdsReused
        expr: relocd_alarms{alarm="ids_reused"} > 0
        labels: {severity: critical}
        annotations:
          summary: "Events for {{ $labels.region }} are rejected for their ids."

      - alert: RelocdCadClock
        expr: relocd_alarms{alarm="cad_clock"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A feed's clock in {{ $labels.region }} is wrong."

      - alert: RelocdSecondDaemon
        expr: relocd_alarms{alarm="second_daemon"} > 0
        labels: {severity: critical}
        annotations:
          summary: "Two daemons give orders in {{ $labels.region }}."

      - alert: RelocdEventSetAside
        expr: relocd_alarms{alarm="event_set_aside"} > 0
        labels: {severity: critical}
        annotations:
          summary: "relocd has given up on a message in {{ $labels.region }}."

      - alert: RelocdPlanFailed
        expr: relocd_alarms{alarm="plan_failed"} > 0
        labels: {severity: critical}
        annotations:
          summary: "relocd fails to plan for {{ $labels.region }}."

      - alert: RelocdLogFailing
        expr: relocd_alarms{alarm="log_failing"} > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write its log."

      - alert: RelocdNoFreeUnit
        expr: relocd_alarms{alarm="no_free_unit"} > 0
        for: 5m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.region }} has had no free unit for five minutes."

      - alert: RelocdNotFollowing
        expr: relocd_alarms{alarm="not_following"} > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "Crews in {{ $labels.region }} are not going where they were ordered."

      - alert: RelocdOrdersOverridden
        expr: relocd_alarms{alarm="orders_overridden"} > 0
        labels: {severity: warning}
        annotations:
          summary: "The CAD of {{ $labels.region }} keeps overriding orders."

      - alert: RelocdUnitStuck
        expr: relocd_alarms{alarm="unit_stuck"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} units of {{ $labels.region }} seem stuck in a status."

      - alert: RelocdUnitQuiet
        expr: relocd_alarms{alarm="unit_quiet"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} units of {{ $labels.region }} have gone quiet."

      - alert: RelocdStandardLost
        expr: relocd_alarms{alarm="standard_lost"} > 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.region }} has missed a coverage standard for an hour."

      - alert: RelocdNoWorkers
        expr: relocd_alarms{alarm="no_workers"} > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no worker, and moves no unit."

      - alert: RelocdFallbacks
        expr: increase(relocd_decisions_total{source="fallback"}[15m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "Plans for {{ $labels.region }} are missing their deadline."

      - alert: RelocdSlowDecisions
        expr: histogram_quantile(0.95, rate(relocd_decision_seconds_bucket[15m])) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Decisions for {{ $labels.region }} take over half a second."

      - alert: RelocdRejections
        expr: |
          increase(relocd_rejected_total[15m])
          > 5 + 0.01 * sum without (type) (increase(relocd_events_total[15m]))
        labels: {severity: warning}
        annotations:
          summary: "Many messages for {{ $labels.region }} are rejected."

      - alert: RelocdInternalErrors
        expr: increase(relocd_internal_errors_total[1h]) > 0 or relocd_alarms{alarm="internal_error"} > 0
        labels: {severity: warning}
        annotations:
          summary: "relocd has met a bug of its own in {{ $labels.region }}."
