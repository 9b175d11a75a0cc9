package telemetry

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
)

// auditTo exports to a collector that asks answer about each request's size.
func auditTo(t *testing.T, answer func(size int64)) (*Audit, *metrics.Metrics) {
	t.Helper()
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		size, _ := io.Copy(io.Discard, r.Body)
		answer(size)
	}))
	t.Cleanup(collector.Close)
	counts := metrics.New()
	exports, err := Open(Settings{AuditURL: collector.URL, Protocol: HTTP}, "test", counts, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = exports.Close() })
	return exports.Audit, counts
}

func wantFlushed(t *testing.T, copies *Audit, counts *metrics.Metrics, sent, dropped string) {
	t.Helper()
	if err := copies.provider.ForceFlush(t.Context()); err != nil {
		t.Fatal(err)
	}
	page := httptest.NewRecorder()
	counts.Handler().ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/", nil))
	for result, count := range map[string]string{"sent": sent, "dropped": dropped} {
		if want := `pdp_otlp_exports_total{result="` + result + `",signal="audit"} ` + count + "\n"; !strings.Contains(page.Body.String(), want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
}

func TestAHungCollectorCostsOnlyCountedRecords(t *testing.T) {
	release := make(chan struct{})
	copies, counts := auditTo(t, func(int64) { <-release })
	for range maxQueued + 7 {
		copies.Copy(&audit.Record{Event: audit.RequestRefused})
	}
	close(release)
	wantFlushed(t, copies, counts, "16384", "7")
}

func TestLongAndInvalidTextLosesNoBatch(t *testing.T) {
	var largest atomic.Int64
	copies, counts := auditTo(t, func(size int64) { largest.Store(max(largest.Load(), size)) })
	for range 200 {
		copies.Copy(&audit.Record{Event: audit.RequestRefused, Tool: strings.Repeat("\xff", 4000)})
	}
	wantFlushed(t, copies, counts, "200", "0")
	if largest.Load() > 2*maxRequestBytes {
		t.Errorf("a request had %d bytes", largest.Load())
	}
}

func TestARecordOutlastsABrokenConnection(t *testing.T) {
	var requests atomic.Int64
	copies, counts := auditTo(t, func(int64) {
		if requests.Add(1) == 1 {
			panic(http.ErrAbortHandler)
		}
	})
	copies.Copy(&audit.Record{Event: audit.RequestRefused})
	wantFlushed(t, copies, counts, "1", "0")
}

func TestTheQueueIsBoundedInBytes(t *testing.T) {
	q := newQueue(metrics.New(), "audit")
	if !q.reserve(maxQueuedBytes) || q.reserve(1) {
		t.Fatal("want room for exactly the bound")
	}
	if q.release(1, maxQueuedBytes, true); !q.reserve(1) {
		t.Error("no room after a release")
	}
}
