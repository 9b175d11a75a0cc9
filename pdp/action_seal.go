package pdp

import (
	"context"
	"encoding/base64"
	"errors"

	"github.com/seal-pdp/seal-pdp/actionseal"
	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
	"github.com/seal-pdp/seal-pdp/seal"
)

// recordWithSeal writes the audit record, and gives the decision its action seal.
// An allow that cannot be sealed becomes a denial. A denial stands without a seal.
func (p *Point) recordWithSeal(ctx context.Context, in *inquiry, call *verifiedCall, v *verdict, d *Decision) error {
	labels := mergeLabels(v.findings.labels, labelsOfSignals(call.Call)) // A format may have scanned a call that it refused.
	sessionLabels, sourceIDs := in.sessionLabels()
	signed, recorded, err := p.parts.Sealer.Seal(ctx, in.recordOf(d), &mint.Action{
		Arguments: call.Call.Arguments,
		Ancestors: call.Ancestors,
		Approvers: v.hold.approvers,
		RiskScore: labels.RiskScore,
		Signals:   labels.SignalCategories,
		Taints:    union(labels.TaintTags, sessionLabels),
		SourceIDs: sourceIDs,
	})
	d.Seal = signed
	if err == nil {
		return nil
	}
	cause := p.refusal(in, err, "seal_unavailable", "the decision could not be sealed")
	if errors.Is(err, mint.ErrTooLarge) {
		cause = seal.Errorf(seal.ExecutionFailed, "seal_too_large",
			"%v; shorten the ids of the session and its parents, or the bundle's revision", err)
	}
	if recorded {
		if d.Allow {
			p.Overrule(ctx, d, in.Transport, cause)
		}
		return nil
	}
	if d.Allow {
		d.deny(cause)
		in.record.Dispensable = true
	}
	return p.parts.Audit.Write(in.recordOf(d))
}

// SealHeaders returns the header that carries the seal, if there is one. It is among [Decision.Headers],
// and for an allow it should also go back to the caller with the tool's reply.
func (d *Decision) SealHeaders() [][2]string {
	if d.Seal == nil {
		return nil
	}
	return [][2]string{{actionseal.Header, base64.RawURLEncoding.EncodeToString(d.Seal)}}
}
