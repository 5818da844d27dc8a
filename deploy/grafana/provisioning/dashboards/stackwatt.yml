apiVersion: 1
providers:
  - name: Stackwatt
    folder: Stackwatt
    type: file
    options:
      path: /etc/grafana/dashboards
