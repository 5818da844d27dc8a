groups:
  - name: stackwatt
    rules:
      - alert: ServiceDown
        expr: up{job="stackwatt"} == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "The service does not answer, so the battery idles."
          description: "Read the end of its log, with journalctl -u stackwatt@SITE. A line that starts with Error names the cause."

      - alert: NotReady
        expr: stackwatt_ready == 0 and stackwatt_gateway_up == 1
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "The service runs, but cannot do its job."
          description: "Open its page, which names the fault. If the store cannot be written, free some disk before any restart."

      - alert: GatewaySilent
        expr: stackwatt_gateway_up == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "The gateway gives no trusted status, or takes no setpoint."
          description: "Run stackwatt check, which names the cause. Dispatch resumes by itself."

      - alert: StopNotObeyed
        expr: stackwatt_stop_not_obeyed == 1
        labels: {severity: page}
        annotations:
          summary: "The battery runs on through a stop."
          description: "Stop it on site or through its maker, and then find out what has taken control of it."

      - alert: BatteryNotFollowing
        expr: stackwatt_battery_astray == 1 or stackwatt_dispatch_halted == 1
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "The battery does not follow its setpoint."
          description: "Look for derating, an alarm or local control at the battery. After a wrong sign, correct the gateway and press Resume."

      - alert: SocDoubtful
        expr: stackwatt_soc_doubtful == 1
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "The battery's SoC jumps, or disagrees with its power."
          description: "Compare the page with the battery's own display, and look for frozen registers."

      - alert: GridLimitPassed
        expr: stackwatt_grid_limit_passed == 1
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "The battery runs beyond a grid limit."
          description: "Press Stop on the page if it goes on. Then set battery.ramp_kw_per_minute and battery.delay_seconds."

      - alert: BidMissing
        expr: stackwatt_bid_missing == 1
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "Tomorrow has no bid."
          description: "Open the page, which says why, and act before the auction closes at 12:00 Central European time."

      - alert: FcrNotHeld
        expr: stackwatt_fcr_not_held == 1
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "FCR that was sold is not held."
          description: "Open the page, which says why, and tell your BSP."

      - alert: NoPricesForTomorrow
        expr: stackwatt_prices_ahead_seconds < 7 * 3600
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "It is past 17:00, and tomorrow has no prices."
          description: "Run stackwatt check, which tries each feed. If only your feed is down, add a fallback and restart."

      - alert: MeterStale
        expr: stackwatt_meter_up == 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "The meter of {{ $labels.partition }} is stale, so its partition idles."
          description: "Run stackwatt check, which names the cause."

      - alert: BacklogGrowing
        expr: stackwatt_influx_backlog_points > 1000 and delta(stackwatt_influx_backlog_points[10m]) > 0
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: "Points pile up for InfluxDB."
          description: "Open the page, which says whether InfluxDB is down or refuses the token."

      - alert: OverrideStillOn
        expr: stackwatt_override_active == 1
        for: 2h
        labels: {severity: ticket}
        annotations:
          summary: "An override has held for two hours."
          description: "Find out from /v1/events when it was set. Press Resume only if nobody is working on the battery."
