"""What InfluxDB and Prometheus are told. docs/monitoring.md lists it."""
