package telemetry

import (
	"context"
	"net/http"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/metadata"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Traces makes one span of each decision.
type Traces struct {
	provider *sdktrace.TracerProvider
	tracer   trace.Tracer
	queue    *queue
}

func openTraces(settings Settings, self *resource.Resource, q *queue) (*Traces, error) {
	address, err := collectorURL(settings.TracesURL, "/v1/traces")
	if err != nil {
		return nil, err
	}
	var exporter sdktrace.SpanExporter
	if settings.Protocol == GRPC {
		exporter, err = otlptracegrpc.New(context.Background(), otlptracegrpc.WithEndpointURL(address))
	} else {
		exporter, err = otlptracehttp.New(context.Background(), otlptracehttp.WithEndpointURL(address))
	}
	if err != nil {
		return nil, err
	}
	provider := sdktrace.NewTracerProvider(sdktrace.WithResource(self), sdktrace.WithBatcher(countedSpans{exporter, q},
		sdktrace.WithMaxQueueSize(maxQueued), sdktrace.WithMaxExportBatchSize(batchSize),
		sdktrace.WithBatchTimeout(batchInterval), sdktrace.WithExportTimeout(exportTimeout)))
	return &Traces{provider: provider, tracer: provider.Tracer(scope), queue: q}, nil
}

// Continue hands the trace in a request's headers on to its decision.
func (*Traces) Continue(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(propagation.TraceContext{}.Extract(r.Context(), propagation.HeaderCarrier(r.Header))))
	})
}

// Decided reports a decision, under the span that Continue found or that the gRPC call's metadata names.
func (t *Traces) Decided(ctx context.Context, verdict *audit.Record, took time.Duration) {
	if parent := metadata.ValueFromIncomingContext(ctx, "traceparent"); len(parent) > 0 {
		carrier := propagation.MapCarrier{"traceparent": parent[0]}
		if state := metadata.ValueFromIncomingContext(ctx, "tracestate"); len(state) > 0 {
			carrier["tracestate"] = state[0]
		}
		ctx = propagation.TraceContext{}.Extract(ctx, carrier)
	}
	_, span := t.tracer.Start(ctx, "pdp.decide", trace.WithSpanKind(trace.SpanKindServer), trace.WithTimestamp(verdict.Time))
	// A span that is never ended is never queued.
	if !span.SpanContext().IsSampled() || !t.queue.reserve(0) {
		return
	}
	span.SetAttributes(describe(verdict)...)
	// A denial is the system working. Only a call that could not be decided is an error.
	if verdict.Code == seal.ExecutionFailed {
		span.SetStatus(codes.Error, verdict.Reason)
	}
	span.End(trace.WithTimestamp(verdict.Time.Add(took)))
}

// describe picks what people search by, under the audit log's names.
func describe(r *audit.Record) []attribute.KeyValue {
	var attributes []attribute.KeyValue
	if r.Code != 0 {
		attributes = append(attributes, attribute.Int("seal.code", int(r.Code)))
	}
	for _, field := range [...][2]string{
		{"seal.request_id", r.RequestID}, {"seal.decision", r.Decision}, {"seal.reason", r.Reason}, {"seal.rule", r.Rule},
		{"seal.tool", r.Tool}, {"seal.sub", r.Subject}, {"seal.scp", r.Context}, {"seal.exec_id", r.Execution},
		{"seal.tenant_id", r.Tenant}, {"seal.bundle", r.Bundle}, {"seal.transport", r.Transport},
	} {
		if field[1] != "" {
			attributes = append(attributes, text(field[0], field[1]))
		}
	}
	return attributes
}

type countedSpans struct {
	sdktrace.SpanExporter
	queue *queue
}

func (c countedSpans) ExportSpans(ctx context.Context, spans []sdktrace.ReadOnlySpan) error {
	err := c.SpanExporter.ExportSpans(ctx, spans)
	c.queue.release(len(spans), 0, err == nil)
	return err
}
