# Gathers the stations of a site. Add both parts to /etc/prometheus/prometheus.yml, and put ecgd-rules.yml beside it.

rule_files:
  - ecgd-rules.yml

scrape_configs:
  - job_name: ecgd
    scrape_interval: 5s
    scheme: https
    tls_config:
      ca_file: ecgd-ca.crt
    # On each station: ecgd station login prometheus --viewer
    basic_auth:
      username: prometheus
      password_file: ecgd-password
    static_configs:
      - targets: ["station.ward3.example:8600"]
        labels:
          ward: ward-3
