apiVersion: 1
datasources:
  - name: InfluxDB
    uid: stackwatt-influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData:
      dbName: stackwatt
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
  - name: Prometheus
    uid: stackwatt-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
