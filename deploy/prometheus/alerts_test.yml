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
              description: "Read the end of its log, with journalctl -u stackwatt@SITE. A line that starts with Error names the cause."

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
              description: "Open its page, which names the fault. If the store cannot be written, free some disk before any restart."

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
              description: "Run stackwatt check, which names the cause. Dispatch resumes by itself."

  - interval: 1m
    input_series:
      - {series: 'stackwatt_battery_astray', values: 0x4 1x20}
    alert_rule_test:
      - {eval_time: 8m, alertname: BatteryNotFollowing}
      - eval_time: 11m
        alertname: BatteryNotFollowing
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: "The battery does not follow its setpoint."
              description: "Look for derating, an alarm or local control at the battery. After a wrong sign, correct the gateway and press Resume."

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
              description: "Run stackwatt check, which tries each feed. If only your feed is down, add a fallback and restart."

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
              description: "Run stackwatt check, which names the cause."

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
              description: "Open the page, which says whether InfluxDB is down or refuses the token."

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
              description: "Find out from /v1/events when it was set. Press Resume only if nobody is working on the battery."

  # A backlog that drains, and a battery that is soon back on its setpoint, wake nobody.
  - interval: 1m
    input_series:
      - {series: 'stackwatt_influx_backlog_points', values: 90000-1000x60}
      - {series: 'stackwatt_battery_astray', values: 0x45 1x2 0x13}
    alert_rule_test:
      - {eval_time: 50m, alertname: BacklogGrowing}
      - {eval_time: 50m, alertname: BatteryNotFollowing}

  - interval: 1m
    input_series:
      - {series: 'stackwatt_grid_limit_passed', values: 0x4 1x20}
    alert_rule_test:
      - {eval_time: 4m, alertname: GridLimitPassed}
      - eval_time: 8m
        alertname: GridLimitPassed
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: "The battery runs beyond a grid limit."
              description: "Press Stop on the page if it goes on. Then set battery.ramp_kw_per_minute and battery.delay_seconds."

  - interval: 1m
    input_series:
      - {series: 'stackwatt_bid_missing', values: 0x4 1x20}
    alert_rule_test:
      - {eval_time: 4m, alertname: BidMissing}
      - eval_time: 8m
        alertname: BidMissing
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: "Tomorrow has no bid."
              description: "Open the page, which says why, and act before the auction closes at 12:00 Central European time."

  - interval: 1m
    input_series:
      - {series: 'stackwatt_stop_not_obeyed', values: 0x4 1x20}
    alert_rule_test:
      - {eval_time: 3m, alertname: StopNotObeyed}
      - eval_time: 6m
        alertname: StopNotObeyed
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: "The battery runs on through a stop."
              description: "Stop it on site or through its maker, and then find out what has taken control of it."

  - interval: 1m
    input_series:
      - {series: 'stackwatt_soc_doubtful', values: 0x4 1x20}
    alert_rule_test:
      - {eval_time: 8m, alertname: SocDoubtful}
      - eval_time: 11m
        alertname: SocDoubtful
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: "The battery's SoC jumps, or disagrees with its power."
              description: "Compare the page with the battery's own display, and look for frozen registers."

  - interval: 1m
    input_series:
      - {series: 'stackwatt_fcr_not_held', values: 0x4 1x20}
    alert_rule_test:
      - {eval_time: 4m, alertname: FcrNotHeld}
      - eval_time: 7m
        alertname: FcrNotHeld
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: "FCR that was sold is not held."
              description: "Open the page, which says why, and tell your BSP."
