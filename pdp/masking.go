package pdp

import (
	"log/slog"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/policy/mask"
)

// obligeToMask passes a context's mask_secrets on with an allow. Where the result will not come by us, it also warns.
func (p *Point) obligeToMask(in *inquiry, d *Decision) {
	_, d.Obligations.MaskSecrets = d.ResultDuties()
	if d.Obligations.MaskSecrets && in.Enforcer == nil && in.sessionMethod == "" && p.parts.WarnUnmasked != nil {
		p.parts.WarnUnmasked(d.Caller.Context, in.Transport)
	}
}

func warnUnmasked(log *slog.Logger) func(contextName, transport string) {
	hourly := &rate.Sometimes{Interval: time.Hour}
	return func(contextName, transport string) {
		hourly.Do(func() {
			log.Warn("mask_secrets has no effect where pdp does not see results; use gateway mode or ext_proc, "+
				"or have the proxy apply the obligation", "context", contextName, "transport", transport)
		})
	}
}

// RecordMasking writes to the audit log which kinds of secret were masked in a call's result. A stream can need
// any number of these records, so the log may only count those that are not its first.
//
// Internal: for pdp's own commands.
func (p *Point) RecordMasking(d *Decision, transport string, found mask.Counts, first bool) {
	record := followUp(d, audit.SecretsMasked, transport)
	record.Detail = found.String()
	record.Dispensable = !first
	if err := p.parts.Audit.Write(record); err != nil {
		p.logFault("the masking of a result could not be recorded", "request_id", d.RequestID, "error", err)
	}
}
