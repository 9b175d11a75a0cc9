package telemetry

import (
	"context"
	"errors"
	"net/url"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploggrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp"
	"go.opentelemetry.io/otel/log"
	sdklog "go.opentelemetry.io/otel/sdk/log"
	"go.opentelemetry.io/otel/sdk/resource"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// maxRequestBytes keeps a request well under the 4 MiB that collectors take, so that a caller
	// cannot lose others' records by making its own long.
	maxRequestBytes = 1 << 20
	redialPause     = 500 * time.Millisecond
)

// Audit copies audit records to a collector, as log records whose body is the line.
type Audit struct {
	provider *sdklog.LoggerProvider
	logger   log.Logger
	queue    *queue
}

func openAudit(settings Settings, self *resource.Resource, q *queue) (*Audit, error) {
	address, err := collectorURL(settings.AuditURL, "/v1/logs")
	if err != nil {
		return nil, err
	}
	var exporter sdklog.Exporter
	if settings.Protocol == GRPC {
		exporter, err = otlploggrpc.New(context.Background(), otlploggrpc.WithEndpointURL(address))
	} else {
		exporter, err = otlploghttp.New(context.Background(), otlploghttp.WithEndpointURL(address))
	}
	if err != nil {
		return nil, err
	}
	provider := sdklog.NewLoggerProvider(sdklog.WithResource(self), sdklog.WithProcessor(sdklog.NewBatchProcessor(countedRecords{exporter, q},
		sdklog.WithMaxQueueSize(maxQueued), sdklog.WithExportMaxBatchSize(batchSize),
		sdklog.WithExportInterval(batchInterval), sdklog.WithExportTimeout(exportTimeout))))
	return &Audit{provider: provider, logger: provider.Logger(scope), queue: q}, nil
}

// Copy queues a record.
func (a *Audit) Copy(r *audit.Record) {
	line := r.Line()
	if !a.queue.reserve(len(line)) {
		return
	}
	severity := log.SeverityInfo
	switch {
	case r.Code == seal.ExecutionFailed || r.Event == audit.BundleRefused:
		severity = log.SeverityError
	case r.Code != 0:
		severity = log.SeverityWarn
	}
	var event log.Record
	event.SetEventName(string(r.Event))
	event.SetTimestamp(r.Time)
	event.SetSeverity(severity)
	event.SetSeverityText(severity.String())
	event.SetBody(attribute.StringValue(line))
	event.AddAttributes(describe(r)...)
	a.logger.Emit(context.Background(), event)
}

type countedRecords struct {
	sdklog.Exporter
	queue *queue
}

func (c countedRecords) Export(ctx context.Context, records []sdklog.Record) error {
	var faults []error
	for len(records) > 0 {
		count, size := 0, 0
		for ; count < len(records) && size < maxRequestBytes; count++ {
			size += len(records[count].Body().AsString())
		}
		err := c.send(ctx, records[:count])
		c.queue.release(count, size, err == nil)
		records = records[count:]
		faults = append(faults, err)
	}
	return errors.Join(faults...)
}

// send retries while the collector restarts. The HTTP exporter alone gives up on a refused connection.
func (c countedRecords) send(ctx context.Context, records []sdklog.Record) error {
	for {
		err := c.Exporter.Export(ctx, records)
		if _, unanswered := errors.AsType[*url.Error](err); !unanswered {
			return err
		}
		if !periodic.Sleep(ctx, redialPause) {
			return err
		}
	}
}
