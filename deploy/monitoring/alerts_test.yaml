# For `promtool test rules`. In each case the job "sick" must raise the alert, and "well" must not.
rule_files: [alerts.yaml]
tests:
  - name: signature failures and replays
    interval: 1m
    input_series:
      - {series: 'pdp_denials_total{job="sick", reason="bad_signature"}', values: 0x8 50 50}
      - {series: 'pdp_denials_total{job="sick", reason="replay"}', values: 0+3x10}
      - {series: 'pdp_denials_total{job="well", reason="bad_signature"}', values: 0+1x10}
      - {series: 'pdp_denials_total{job="well", reason="replay"}', values: 900x10}
      - {series: 'pdp_denials_total{job="well", reason="deny_list"}', values: 0+500x10}
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="PDPSignatureFailureBurst", job="sick"}', value: 1}
          - {labels: '{alertname="PDPReplays", job="sick"}', value: 1}
  - name: a stale bundle, and not a rollout
    interval: 1m
    input_series:
      - {series: 'pdp_bundle_load_error{job="sick"}', values: 1x15}
      - {series: 'pdp_bundle_info{job="sick", instance="a", revision="1"}', values: 1x15}
      - {series: 'pdp_bundle_info{job="sick", instance="b", revision="2"}', values: 1x15}
      - {series: 'pdp_bundle_load_error{job="well"}', values: 0x13 1 1}
      - {series: 'pdp_bundle_info{job="well", instance="a", revision="1"}', values: 1x15}
      - {series: 'pdp_bundle_info{job="well", instance="b", revision="1"}', values: 1x15}
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="PDPBundleStale", job="sick"}', value: 1}
          - {labels: '{alertname="PDPBundlesDiffer", job="sick"}', value: 1}
  - name: sources that have failed for hours, and not one that fails now and then
    interval: 1m
    input_series:
      - {series: 'pdp_source_failing_seconds{job="sick", source="bundle"}', values: 0+60x120}
      - {series: 'pdp_source_failing_seconds{job="sick", source="trust-jwks"}', values: 0+60x120}
      - {series: 'pdp_source_failing_seconds{job="sick", source="oidc-issuer"}', values: 0x110 60+60x9}
      - {series: 'pdp_source_failing_seconds{job="well", source="bundle"}', values: 0+60x100 0+60x19}
      - {series: 'pdp_source_failing_seconds{job="well", source="trust-jwks"}', values: 0+60x117 0 0 60}
    promql_expr_test:
      - expr: count by (alertname, job, source) (ALERTS{alertstate="firing"})
        eval_time: 2h
        exp_samples:
          - {labels: '{alertname="PDPSourceFailing", job="sick", source="bundle"}', value: 1}
          - {labels: '{alertname="PDPSourceFailing", job="sick", source="trust-jwks"}', value: 1}
          - {labels: '{alertname="PDPKeysStale", job="sick", source="trust-jwks"}', value: 1}
          - {labels: '{alertname="PDPKeysStale", job="sick", source="oidc-issuer"}', value: 1}
  - name: outages, and not one that has passed
    interval: 1m
    input_series:
      - {series: 'pdp_store_errors_total{job="sick", store="state"}', values: 0+9x10}
      - {series: 'pdp_ready{job="sick"}', values: 0x10}
      - {series: 'pdp_denials_total{job="sick", reason="overloaded"}', values: 0+9x10}
      - {series: 'pdp_store_errors_total{job="well", store="state"}', values: 0 9x9}
      - {series: 'pdp_ready{job="well"}', values: 0 1x9}
      - {series: 'pdp_denials_total{job="well", reason="overloaded"}', values: 0 9x9}
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="PDPStoreErrors", job="sick"}', value: 1}
          - {labels: '{alertname="PDPNotReady", job="sick"}', value: 1}
          - {labels: '{alertname="PDPShedding", job="sick"}', value: 1}
