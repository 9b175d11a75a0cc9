// Package telemetry sends traces and audit events to an OpenTelemetry collector.
// Neither ever delays or changes a decision: what does not fit a queue is dropped and counted.
package telemetry

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/resource"
	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
)

// The protocols, under OpenTelemetry's names for them.
const (
	HTTP = "http/protobuf"
	GRPC = "grpc"
)

const (
	scope         = "github.com/seal-pdp/seal-pdp"
	batchSize     = 512
	batchInterval = time.Second
	// exportTimeout is how long one batch is tried.
	exportTimeout = 30 * time.Second
	flushTimeout  = 5 * time.Second
)

// Settings name the collectors. An empty URL turns its signal off.
type Settings struct{ TracesURL, AuditURL, Protocol string }

// Telemetry holds the signals that are on. The others are nil.
type Telemetry struct {
	Traces *Traces
	Audit  *Audit
}

// Open does not wait for a collector, which may come up later.
func Open(settings Settings, version string, counts *metrics.Metrics, log *slog.Logger) (*Telemetry, error) {
	t := &Telemetry{}
	if settings.TracesURL == "" && settings.AuditURL == "" {
		return t, nil
	}
	if settings.Protocol != HTTP && settings.Protocol != GRPC {
		return nil, fmt.Errorf("--otlp-protocol is %q; want %s or %s", settings.Protocol, HTTP, GRPC)
	}
	seldom := &rate.Sometimes{Interval: time.Minute}
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) {
		seldom.Do(func() { log.Warn("telemetry was not delivered; decisions go on", "error", err) })
	}))
	host, _ := os.Hostname() // An empty name will do.
	self, err := resource.New(context.Background(), resource.WithAttributes(
		attribute.String("service.name", "pdp"), attribute.String("service.version", version), attribute.String("host.name", host),
	), resource.WithFromEnv())
	if err != nil {
		return nil, fmt.Errorf("OTEL_RESOURCE_ATTRIBUTES: %w", err)
	}
	if settings.TracesURL != "" {
		t.Traces, err = openTraces(settings, self, newQueue(counts, "traces"))
		if err != nil {
			return nil, fmt.Errorf("--otlp-traces: %w", err)
		}
	}
	if settings.AuditURL != "" {
		t.Audit, err = openAudit(settings, self, newQueue(counts, "audit"))
		if err != nil {
			return nil, errors.Join(fmt.Errorf("--otlp-audit: %w", err), t.Close())
		}
	}
	return t, nil
}

// Close sends what is queued, for a few seconds at most.
func (t *Telemetry) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	var traces, audit error
	var both sync.WaitGroup
	if t.Traces != nil {
		both.Go(func() { traces = t.Traces.provider.Shutdown(ctx) })
	}
	if t.Audit != nil {
		both.Go(func() { audit = t.Audit.provider.Shutdown(ctx) })
	}
	both.Wait()
	return errors.Join(traces, audit)
}

// collectorURL refuses what the exporters would replace by a default in silence.
// The error leaves the URL out, since it may hold a password.
func collectorURL(text, defaultPath string) (string, error) {
	parsed, err := url.Parse(text)
	switch {
	case err != nil || parsed.Hostname() == "" || parsed.Scheme != "http" && parsed.Scheme != "https":
		return "", errors.New("want a collector's http:// or https:// URL, such as http://127.0.0.1:4318")
	case parsed.User != nil || parsed.RawQuery != "":
		return "", errors.New("the URL takes no user or query; put credentials in OTEL_EXPORTER_OTLP_HEADERS")
	case parsed.Path == "" || parsed.Path == "/":
		parsed.Path = defaultPath
	}
	return parsed.String(), nil
}

// text makes an attribute of what a caller may have written. One invalid byte would cost a whole batch.
func text(key, value string) attribute.KeyValue {
	const longest = 256
	return attribute.String(key, strings.Clone(strings.ToValidUTF8(value[:min(len(value), longest)], "\ufffd")))
}
