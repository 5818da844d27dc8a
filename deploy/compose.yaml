# The demo site with its monitoring. `make up` writes .env and starts it. docs/operations.md turns it into a real site.
name: stackwatt

services:
  stackwatt:
    build: ..
    command:
      - demo
      - --speed=1  # a fast clock would write points into the future
      - --set=service.host=0.0.0.0
      - --set=service.state_dir=/var/lib/stackwatt
      - --set=influx.url=http://influxdb:8086
    environment:
      STACKWATT_API_TOKEN: ${STACKWATT_API_TOKEN:?run make up}
      STACKWATT_INFLUX_TOKEN: ${STACKWATT_INFLUX_TOKEN:?run make up}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["state:/var/lib/stackwatt"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    restart: unless-stopped

  influxdb:
    image: influxdb:2.7.11
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?run make up}
      DOCKER_INFLUXDB_INIT_ORG: stackwatt
      DOCKER_INFLUXDB_INIT_BUCKET: stackwatt
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${STACKWATT_INFLUX_TOKEN:?run make up}
    ports: ["127.0.0.1:8086:8086"]
    volumes: ["influxdb:/var/lib/influxdb2", "influxdb-config:/etc/influxdb2"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    secrets: [api_token]
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.2.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run make up}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      INFLUX_TOKEN: ${STACKWATT_INFLUX_TOKEN:?run make up}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [influxdb, prometheus]
    restart: unless-stopped

secrets:
  api_token:
    environment: STACKWATT_API_TOKEN

volumes:
  state:
  influxdb:
  influxdb-config:
  prometheus:
  grafana:
