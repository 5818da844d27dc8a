# Each fault starts in minute 5. Its alert must be silent two minutes before it is due, and then fire.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="stackwatt"}', values: 1x4 0x20}
    alert_rule_test:
      - {eval_time: 5m, alertname: ServiceDown}
      - eval_time: 8m
        alertname: ServiceDown
        exp_alerts:
          - exp_labels: {severity: page, job: stackwatt}
            exp_annotations:
              summary: "The service does not answer, so the battery idles."
              runbook_url: docs/alerts.md#service-down

  - interval: 1m
    input_series:
      - {series: 'stackwatt_ready', values: 1x4 0x20}
      - {series: 'stackwatt_gateway_up', values: 1x25}
    alert_rule_test:
      - {eval_time: 13m, alertname: NotReady}
      - eval_time: 16m
        alertname: NotReady
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: "The service runs, but cannot do its job."
              runbook_url: docs/alerts.md#not-ready

  - interval: 1m
    input_series:
      - {series: 'stackwatt_gateway_up', values: 1x4 0x20}
    alert_rule_test:
      - {eval_time: 5m, alertname: GatewaySilent}
      - eval_time: 8m
        alertname: GatewaySilent
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: "The gateway gives no trusted status, or takes no setpoint."
              runbook_url: docs/alerts.md#gateway-silent

  - interval: 1m
    input_series:
      - {series: 'stackwatt_tracking_error_kw', values: -20x4 -500x20}
      - {series: 'stackwatt_battery_rated_power_kw', values: 3750x25}
      - {series: 'stackwatt_battery_setpoint_kw', values: 1000x25}
    alert_rule_test:
      - {eval_time: 8m, alertname: BatteryNotFollowing}
      - eval_time: 11m
        alertname: BatteryNotFollowing
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: "The battery does not follow its setpoint."
              runbook_url: docs/alerts.md#battery-not-following

  - interval: 1m
    input_series:
      - {series: 'stackwatt_prices_ahead_seconds', values: 25440-60x20}
    alert_rule_test:
      - {eval_time: 8m, alertname: NoPricesForTomorrow}
      - eval_time: 11m
        alertname: NoPricesForTomorrow
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: "It is past 17:00, and tomorrow has no prices."
              runbook_url: docs/alerts.md#no-prices-for-tomorrow

  - interval: 1m
    input_series:
      - {series: 'stackwatt_meter_up{partition="village"}', values: 1x4 0x30}
    alert_rule_test:
      - {eval_time: 18m, alertname: MeterStale}
      - eval_time: 21m
        alertname: MeterStale
        exp_alerts:
          - exp_labels: {severity: ticket, partition: village}
            exp_annotations:
              summary: "The meter of village is stale, so its partition idles."
              runbook_url: docs/alerts.md#meter-stale

  - interval: 1m
    input_series:
      - {series: 'stackwatt_influx_backlog_points', values: 0+250x60}
    alert_rule_test:
      - {eval_time: 33m, alertname: BacklogGrowing}
      - eval_time: 36m
        alertname: BacklogGrowing
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: "Points pile up for InfluxDB."
              runbook_url: docs/alerts.md#backlog-growing

  - interval: 1m
    input_series:
      - {series: 'stackwatt_override_active', values: 0x4 1x130}
    alert_rule_test:
      - {eval_time: 123m, alertname: OverrideStillOn}
      - eval_time: 126m
        alertname: OverrideStillOn
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: "An override has held for two hours."
              runbook_url: docs/alerts.md#override-still-on

  # A backlog that drains, and a battery within a tenth of a large setpoint, wake nobody.
  - interval: 1m
    input_series:
      - {series: 'stackwatt_influx_backlog_points', values: 90000-1000x60}
      - {series: 'stackwatt_tracking_error_kw', values: -200x60}
      - {series: 'stackwatt_battery_rated_power_kw', values: 3750x60}
      - {series: 'stackwatt_battery_setpoint_kw', values: 3000x60}
    alert_rule_test:
      - {eval_time: 50m, alertname: BacklogGrowing}
      - {eval_time: 50m, alertname: BatteryNotFollowing}
