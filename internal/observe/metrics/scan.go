package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Signals returns what counts a call in which the injection scan found one of the categories.
func (m *Metrics) Signals(categories []string) func(category string) {
	calls := promauto.With(m.registry).NewCounterVec(prometheus.CounterOpts{
		Name: "pdp_scan_signals_total", Help: "Calls in which the injection scan found each category.",
	}, []string{"category"})
	for _, category := range categories {
		calls.WithLabelValues(category)
	}
	return func(category string) { calls.WithLabelValues(category).Inc() }
}
