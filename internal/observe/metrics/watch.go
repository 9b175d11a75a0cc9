package metrics

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// WatchBundle reports, at each scrape, whether the newest load has failed.
func (m *Metrics) WatchBundle(failing func() bool) {
	m.gauge("pdp_bundle_load_error", "1 while the newest load has failed and an older bundle serves.", oneIf(failing))
}

// WatchSource reports, at each scrape, for how long a source of policy or keys has failed. The zero time means that it works.
func (m *Metrics) WatchSource(source string, failingSince func() time.Time) {
	promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{
		Name: "pdp_source_failing_seconds", Help: "How long a source of bundles or keys has failed without a break, or 0.",
		ConstLabels: prometheus.Labels{"source": source},
	}, func() float64 {
		if since := failingSince(); !since.IsZero() {
			return time.Since(since).Seconds()
		}
		return 0
	})
}

// WatchLoad reports, at each scrape, the calls being decided and their limit.
func (m *Metrics) WatchLoad(deciding func() int64, limit int64) {
	m.gauge("pdp_in_flight", "Calls being decided.", func() float64 { return float64(deciding()) })
	m.gauge("pdp_in_flight_limit", "Calls being decided or waiting for a core beyond which more are shed.",
		func() float64 { return float64(limit) })
}

// WatchServer reports, at each scrape, what /readyz would answer and whether a rollback has pinned the bundle.
func (m *Metrics) WatchServer(version string, ready, pinned func() bool) {
	m.gauge("pdp_ready", "1 while the replica can decide.", oneIf(ready))
	m.gauge("pdp_bundle_pinned", "1 while a rollback keeps newer bundles from going live.", oneIf(pinned))
	promauto.With(m.registry).NewGauge(prometheus.GaugeOpts{
		Name: "pdp_build_info", Help: "1 for the running version.", ConstLabels: prometheus.Labels{"version": version},
	}).Set(1)
}

// WatchAudit reports, at each scrape, the state of the audit log.
func (m *Metrics) WatchAudit(stats func() (records, signed, omitted uint64)) {
	m.gauge("pdp_audit_tree_size", "Records under the newest signed tree head.", func() float64 {
		_, signed, _ := stats()
		return float64(signed)
	})
	m.gauge("pdp_audit_unsigned_records", "Records that no signed tree head covers yet.", func() float64 {
		records, signed, _ := stats()
		return float64(records - signed)
	})
	promauto.With(m.registry).NewCounterFunc(prometheus.CounterOpts{
		Name: "pdp_audit_omitted_total", Help: "Records of a flood that the audit log only counted.",
	}, func() float64 {
		_, _, omitted := stats()
		return float64(omitted)
	})
}

// WatchShadow reports, at each scrape, the count of each result and whether the candidate's newest load has failed.
func (m *Metrics) WatchShadow(results map[string]func() uint64, failing func() bool) {
	with := promauto.With(m.registry)
	for result, count := range results {
		with.NewCounterFunc(prometheus.CounterOpts{
			Name: "pdp_shadow_calls_total", Help: "Calls offered to the shadow bundle, by result.",
			ConstLabels: prometheus.Labels{"result": result},
		}, func() float64 { return float64(count()) })
	}
	m.gauge("pdp_shadow_load_error", "1 while the shadow bundle's newest load has failed.", oneIf(failing))
}

// WatchWebhook reports, at each scrape, what has become of the webhooks that announce holds.
func (m *Metrics) WatchWebhook(results map[string]*atomic.Uint64) {
	for result, count := range results {
		promauto.With(m.registry).NewCounterFunc(prometheus.CounterOpts{
			Name: "pdp_approval_webhooks_total", Help: "Webhooks about holds, by result.", ConstLabels: prometheus.Labels{"result": result},
		}, func() float64 { return float64(count.Load()) })
	}
}

// WatchTLS reports, at each scrape, the state of one listener's TLS files.
func (m *Metrics) WatchTLS(listener string, expires func() time.Time, failing func() bool) {
	with, labels := promauto.With(m.registry), prometheus.Labels{"listener": listener}
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "pdp_tls_certificate_expiry_timestamp_seconds", Help: "When the certificate in use expires.", ConstLabels: labels,
	}, func() float64 { return float64(expires().Unix()) })
	with.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "pdp_tls_load_error", Help: "1 while the TLS files do not load and older ones serve.", ConstLabels: labels,
	}, oneIf(failing))
}

func (m *Metrics) gauge(name, help string, value func() float64) {
	promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, value)
}

func oneIf(condition func() bool) func() float64 {
	return func() float64 {
		if condition() {
			return 1
		}
		return 0
	}
}
