# Prometheus alert rules. Name this file under `rule_files`, and scrape each node's `internal`
# address in a job called `grantway`.
groups:
  - name: grantway
    rules:
      - alert: GrantwayDown
        expr: up{job="grantway"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not respond."

      - alert: GrantwayDatabaseUnavailable
        expr: grantway_store_is_current == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot follow the database, and refuses what needs it."

      - alert: GrantwayAccessLogUnwritable
        expr: grantway_access_log_is_writable == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot write the access log, and serves nothing by consent."

      - alert: GrantwayNoSigningKey
        expr: grantway_has_signing_key == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has no signing key, and issues no tokens."

      - alert: GrantwayCannotSign
        expr: grantway_can_sign == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The last signature on {{ $labels.instance }} failed."

      - alert: GrantwayIssuerHasNoKeys
        expr: grantway_issuer_has_keys == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has no keys of {{ $labels.issuer }}, and refuses its tokens."

      - alert: GrantwayChoreFailing
        expr: grantway_chore_is_failing == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The chore {{ $labels.chore }} keeps failing on {{ $labels.instance }}."

      - alert: GrantwayReloadRefused
        expr: grantway_reload_is_refused == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} runs on old rules, and would not start with its file."

      - alert: GrantwayEventsWaiting
        expr: grantway_events_waiting > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.webhook }} is not getting its events."

      - alert: GrantwayEventsFailed
        expr: grantway_events_failed > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Events for {{ $labels.webhook }} are no longer tried. Run `grantway webhook retry`."
