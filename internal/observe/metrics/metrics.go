// Package metrics holds the Prometheus metrics. No label takes its value from a caller.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/seal-pdp/seal-pdp/seal"
)

// Metrics is one registry, so that several decision points can live in one process.
type Metrics struct {
	registry     *prometheus.Registry
	decisions    *prometheus.CounterVec
	overruled    *prometheus.CounterVec
	duration     *prometheus.HistogramVec
	bundle       *prometheus.GaugeVec
	loadedAt     prometheus.Gauge
	loadFailures prometheus.Counter
	denials      *prometheus.CounterVec
	storeErrors  *prometheus.CounterVec
	exports      *prometheus.CounterVec
}

// New registers every metric.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	m := &Metrics{
		registry: registry,
		decisions: with.NewCounterVec(prometheus.CounterOpts{
			Name: "pdp_decisions_total", Help: `Decisions by transport and SEAL code; the code of an allow is "allow".`,
		}, []string{"transport", "code"}),
		overruled: with.NewCounterVec(prometheus.CounterOpts{
			Name: "pdp_overruled_total", Help: "Allowed calls that failed at the tool or whose reply was withheld.",
		}, []string{"transport", "reason"}),
		duration: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "pdp_decision_duration_seconds", Help: "Time from having the body to having recorded the verdict.",
			Buckets: []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .2, 1},
		}, []string{"transport"}),
		bundle: with.NewGaugeVec(prometheus.GaugeOpts{
			Name: "pdp_bundle_info", Help: "1 for the live bundle's revision.",
		}, []string{"revision"}),
		loadedAt: with.NewGauge(prometheus.GaugeOpts{
			Name: "pdp_bundle_loaded_timestamp_seconds", Help: "When the live bundle was loaded.",
		}),
		loadFailures: with.NewCounter(prometheus.CounterOpts{
			Name: "pdp_bundle_load_failures_total", Help: "Changes to the bundle that were refused.",
		}),
		denials: with.NewCounterVec(prometheus.CounterOpts{
			Name: "pdp_denials_total", Help: "Denials by reason.",
		}, []string{"reason"}),
		storeErrors: with.NewCounterVec(prometheus.CounterOpts{
			Name: "pdp_store_errors_total", Help: "Calls denied because a store failed: state (sessions, replay record, limits) or audit.",
		}, []string{"store"}),
		exports: with.NewCounterVec(prometheus.CounterOpts{
			Name: "pdp_otlp_exports_total", Help: "Spans and audit records for the collector, by whether they reached it.",
		}, []string{"signal", "result"}),
	}
	// These series start at zero, since Prometheus misses the first increase of one that appears with it.
	for _, reason := range []string{
		"bad_signature", "invalid_signature", "replay", "overloaded", "over_share", "caller_gone", "evaluation_error", "evaluation_timeout",
	} {
		m.denials.WithLabelValues(reason)
	}
	for _, store := range failedStore {
		m.storeErrors.WithLabelValues(store)
	}
	return m
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Decided counts a decision. The code of an allow is 0.
func (m *Metrics) Decided(transport string, code seal.Code, took time.Duration) {
	m.decisions.WithLabelValues(transport, codeLabel(code)).Inc()
	m.duration.WithLabelValues(transport).Observe(took.Seconds())
}

// Overruled counts an allow that ended in a denial.
func (m *Metrics) Overruled(transport, reason string) {
	m.overruled.WithLabelValues(transport, reason).Inc()
}

// failedStore maps the reasons that blame a store to that store.
var failedStore = map[string]string{"store_unavailable": "state", "audit_unavailable": "audit"}

// Denied counts a denial under its reason, which is one of this program's own words.
func (m *Metrics) Denied(reason string) {
	m.denials.WithLabelValues(reason).Inc()
	if store, failed := failedStore[reason]; failed {
		m.storeErrors.WithLabelValues(store).Inc()
	}
}

func codeLabel(code seal.Code) string {
	switch {
	case code == 0:
		return "allow"
	case code.IsPolicy() && code > seal.NoMatchingCapability:
		// An author's rule could compute its code from the arguments.
		return "2xxx"
	}
	return strconv.Itoa(int(code))
}

// BundleLoaded notes the bundle that has gone live.
func (m *Metrics) BundleLoaded(revision string, at time.Time) {
	m.bundle.Reset()
	m.bundle.WithLabelValues(revision).Set(1)
	m.loadedAt.Set(float64(at.Unix()))
}

// BundleRefused counts a failed load.
func (m *Metrics) BundleRefused() { m.loadFailures.Inc() }

// Exports returns the counters of one signal's items that reached the collector, and that were lost.
func (m *Metrics) Exports(signal string) (sent, dropped prometheus.Counter) {
	return m.exports.WithLabelValues(signal, "sent"), m.exports.WithLabelValues(signal, "dropped")
}
