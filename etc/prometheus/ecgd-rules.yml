# Example alerts for those who keep the wards' equipment running. They are too slow to call someone to a patient.

groups:
  - name: ecgd
    interval: 5s
    rules:
      - alert: EcgdStationDown
        expr: up{job="ecgd"} == 0
        for: 15s
        labels: { severity: critical }
        annotations: { summary: "The station of {{ $labels.ward }} does not answer" }

      - alert: EcgdBrokerLost
        expr: ecgd_station_broker_connected == 0
        for: 15s
        labels: { severity: critical }
        annotations: { summary: "The station of {{ $labels.ward }} does not hear its broker" }

      - alert: EcgdNoPageCanSound
        expr: ecgd_station_pages_with_sound == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "No open page in {{ $labels.ward }} can sound an alarm" }

      - alert: EcgdBedNotMonitored
        # A lost broker is one alert, and not one for each bed.
        expr: ecgd_bed_live == 0 unless on (instance) ecgd_station_broker_connected == 0
        for: 30s
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.bed }} in {{ $labels.ward }} is not monitored" }

      - alert: EcgdHighAlarmUnanswered
        expr: ecgd_bed_alarm{priority="high"} == 1
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "Nobody has acknowledged {{ $labels.name }} on {{ $labels.bed }}" }

      - alert: EcgdAlarmEventsMissed
        expr: increase(ecgd_bed_missed_events_total[15m]) > 0
        labels: { severity: warning }
        annotations: { summary: "The history of {{ $labels.bed }} has a gap" }

      - alert: EcgdHistoryNotKept
        expr: ecgd_station_history_writable == 0
        for: 1m
        labels: { severity: warning }
        annotations: { summary: "The station of {{ $labels.ward }} cannot write its history" }
