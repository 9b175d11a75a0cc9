# Prometheus rules for pdp. docs/run/operations.md says what each alert means.
groups:
  - name: pdp
    rules:
      - alert: PDPSignatureFailureBurst
        expr: sum by (job) (increase(pdp_denials_total{reason=~"bad_signature|invalid_signature"}[5m])) > 20
        labels: {severity: critical}
        annotations:
          summary: Many signatures fail. A token may be stolen, or something rewrites bodies.
      - alert: PDPReplays
        expr: sum by (job) (increase(pdp_denials_total{reason="replay"}[5m])) > 5
        labels: {severity: warning}
        annotations:
          summary: Envelopes are being sent again, by an eavesdropper or by a client that retries without signing anew.
      - alert: PDPBundleStale
        expr: pdp_bundle_load_error == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The newest bundle cannot be fetched or loaded, so an older one decides. /v1/status has the cause.
      - alert: PDPKeysStale
        expr: pdp_source_failing_seconds{source!="bundle"} > 300
        labels: {severity: warning}
        annotations:
          summary: An issuer's keys cannot be read, so withdrawn ones stay trusted and new ones are unknown. The log has the cause.
      - alert: PDPSourceFailing
        expr: pdp_source_failing_seconds > 3600
        labels: {severity: critical}
        annotations:
          summary: A source of bundles or keys has failed for an hour, so no change to it takes effect. The log has the cause.
      - alert: PDPBundlesDiffer
        expr: count by (job) (count by (job, revision) (pdp_bundle_info)) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Replicas decide by different revisions.
      - alert: PDPBundlePinned
        expr: max by (job) (pdp_bundle_pinned) == 1
        for: 24h
        labels: {severity: warning}
        annotations:
          summary: A rollback has kept newer bundles out for a day. Run pdp bundle unpin once the source is mended.
      - alert: PDPStoreErrors
        expr: sum by (job, store) (increase(pdp_store_errors_total[2m])) > 0
        labels: {severity: critical}
        annotations:
          summary: Calls are denied because a store fails.
      - alert: PDPNotReady
        expr: pdp_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A replica cannot decide. /readyz has the cause.
      - alert: PDPShedding
        expr: sum by (job) (rate(pdp_denials_total{reason="overloaded"}[2m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: Calls are denied for lack of capacity. Add replicas.
      - alert: PDPSlow
        expr: histogram_quantile(0.99, sum by (job, le) (rate(pdp_decision_duration_seconds_bucket[5m]))) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One decision in a hundred takes more than 50 ms.
      - alert: PDPRulesFail
        expr: sum by (job) (increase(pdp_denials_total{reason=~"evaluation_error|evaluation_timeout"}[5m])) > 5
        labels: {severity: warning}
        annotations:
          summary: The bundle's own rules fail or run out of time.
      - alert: PDPCertificateExpires
        expr: pdp_tls_certificate_expiry_timestamp_seconds - time() < 6 * 3600
        labels: {severity: critical}
        annotations:
          summary: A listener's certificate expires within six hours.
      - alert: PDPCertificateDoesNotLoad
        expr: pdp_tls_load_error == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The TLS files do not load, so older ones serve. The log has the cause.
      - alert: PDPAuditCopiesLost
        expr: sum by (job) (increase(pdp_otlp_exports_total{signal="audit", result="dropped"}[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Audit records did not reach the collector. They are still in the replica's state folder.
