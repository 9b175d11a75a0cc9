package session

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"log/slog"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/seal"
)

type requestIDKey struct{}

// WithRequestID makes the audit records of a call carry the id that its answer does.
func WithRequestID(ctx context.Context, id string) context.Context {
	return context.WithValue(ctx, requestIDKey{}, id)
}

// RequestID returns the id that [WithRequestID] gave, or else a new one.
func RequestID(ctx context.Context) string {
	if id, ok := ctx.Value(requestIDKey{}).(string); ok {
		return id
	}
	return uuid.NewString()
}

func (v *Service) record(ctx context.Context, event audit.Event, s *Session) *audit.Record {
	return &audit.Record{
		Event: event, RequestID: RequestID(ctx), Time: v.options.Now(), Operator: operator.From(ctx).Name,
		Subject: s.Subject, Context: s.Context, Workload: s.Workload, Execution: s.Execution, Tenant: s.Tenant,
		Parent: s.Parent(), PublicKey: base64.StdEncoding.EncodeToString(s.PublicKey),
	}
}

// AuditRefusal records that r was refused. Register does so itself.
func (v *Service) AuditRefusal(ctx context.Context, r *Registration, cause error) {
	asked := &Session{Subject: r.Subject, Context: r.Context, Workload: r.Workload, Execution: r.Execution}
	// A tenant's operators read its records, so a refusal is filed under who asked, not under whom they named.
	asked.Tenant = cmp.Or(operator.From(ctx).Tenant, r.Tenant)
	record := v.record(ctx, audit.AttestationFailed, asked)
	record.Decision = audit.Deny
	record.Parent = r.Parent
	record.Detail = cause.Error()
	record.Unverified = record.Operator == ""
	if r.Detail != "" {
		record.Detail += "; " + r.Detail
	}
	record.Code, record.Reason = seal.ExecutionFailed, "internal"
	if refusal, ok := errors.AsType[*seal.Error](cause); ok {
		record.Code, record.Reason = refusal.Code, refusal.Reason
	}
	_ = v.audit(record) // the refusal stands either way
}

// audit leaves a trace in the server's log of an event that the audit log could not take.
func (v *Service) audit(record *audit.Record) error {
	err := v.options.Audit.Write(record)
	if err != nil {
		slog.Error("a session event is missing from the audit log",
			"event", record.Event, "execution", seal.Quote(record.Execution), "request_id", record.RequestID, "error", err)
	}
	return err
}
