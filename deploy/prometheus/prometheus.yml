global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: stackwatt
    authorization:
      credentials_file: /run/secrets/api_token
    static_configs:
      - targets: ["stackwatt:8080"]
