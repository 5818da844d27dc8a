groups:
  - name: stackwatt
    rules:
      - alert: ServiceDown
        expr: up{job="stackwatt"} == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "The service does not answer, so the battery idles."
          runbook_url: docs/alerts.md#service-down

      - alert: NotReady
        expr: stackwatt_ready == 0 and stackwatt_gateway_up == 1
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "The service runs, but cannot do its job."
          runbook_url: docs/alerts.md#not-ready

      - alert: GatewaySilent
        expr: stackwatt_gateway_up == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "The gateway gives no trusted status, or takes no setpoint."
          runbook_url: docs/alerts.md#gateway-silent

      - alert: BatteryNotFollowing
        expr: |
          (
            abs(stackwatt_tracking_error_kw) > 0.01 * stackwatt_battery_rated_power_kw
            and abs(stackwatt_tracking_error_kw) > 0.1 * abs(stackwatt_battery_setpoint_kw)
          ) or stackwatt_dispatch_halted == 1
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "The battery does not follow its setpoint."
          runbook_url: docs/alerts.md#battery-not-following

      - alert: NoPricesForTomorrow
        expr: stackwatt_prices_ahead_seconds < 7 * 3600
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "It is past 17:00, and tomorrow has no prices."
          runbook_url: docs/alerts.md#no-prices-for-tomorrow

      - alert: MeterStale
        expr: stackwatt_meter_up == 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "The meter of {{ $labels.partition }} is stale, so its partition idles."
          runbook_url: docs/alerts.md#meter-stale

      - alert: BacklogGrowing
        expr: stackwatt_influx_backlog_points > 1000 and delta(stackwatt_influx_backlog_points[10m]) > 0
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: "Points pile up for InfluxDB."
          runbook_url: docs/alerts.md#backlog-growing

      - alert: OverrideStillOn
        expr: stackwatt_override_active == 1
        for: 2h
        labels: {severity: ticket}
        annotations:
          summary: "An override has held for two hours."
          runbook_url: docs/alerts.md#override-still-on
