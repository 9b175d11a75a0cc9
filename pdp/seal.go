package pdp

import (
	"context"
	"encoding/base64"
	"errors"
	"slices"

	"github.com/seal-pdp/seal-pdp/actionseal"
	"github.com/seal-pdp/seal-pdp/internal/scan"
	"github.com/seal-pdp/seal-pdp/internal/sealdoc"
	"github.com/seal-pdp/seal-pdp/internal/sealing"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// sealFacts is what a decision gathers for its seal, beside its audit record.
type sealFacts struct {
	// sealable is set once call is known to be a verified caller's.
	sealable bool
	// needsSeal is set where seals are on too.
	needsSeal bool
	call      seal.Call
	ancestors []string
	labels    rego.Labels
	// approvers are the people who let a held call through, as hops of the type operator.
	approvers []sealdoc.Hop
}

// signalCategories is the one place where all sources of signals meet. Repeats do no harm.
func (f *sealFacts) signalCategories() []string {
	return slices.Concat(f.labels.SignalCategories, scan.CategoriesOf(f.call.Signals))
}

// recordVerdict writes the audit record and, where seals are on, gives the decision its seal.
// An allow that cannot be sealed becomes a denial; a denial stands without one.
func (p *Point) recordVerdict(ctx context.Context, a *attempt) error {
	a.needsSeal = p.node.ActionSeals.On && a.sealable
	if !a.needsSeal {
		return p.node.Audit.Write(a.auditRecord())
	}
	signed, recorded, err := p.node.Seals.Seal(ctx, a.auditRecord(), &sealing.Action{
		Arguments: a.call.Arguments, Ancestors: a.ancestors, Approvers: a.approvers,
		RiskScore: a.labels.RiskScore, Signals: a.signalCategories(), Taints: a.labels.TaintTags,
	})
	if a.decision.Seal = signed; err == nil {
		return nil
	}
	cause := p.refusal(a, err, "seal_unavailable", "the decision could not be sealed")
	if errors.Is(err, sealing.ErrTooLarge) {
		cause = seal.Errorf(seal.ExecutionFailed, "seal_too_large", "%v; shorten the ids of the session and its parents, or the bundle's revision", err)
	}
	switch {
	case !a.decision.Allow:
	case recorded:
		p.Overrule(ctx, &a.decision, a.Transport, cause)
	default:
		a.decision.deny(cause)
	}
	if recorded {
		return nil
	}
	return p.node.Audit.Write(a.auditRecord())
}

// SealHeaders returns the header that carries the seal, if there is one. It is among [Decision.Headers],
// and for an allow it should also go back to the caller with the tool's reply.
func (d *Decision) SealHeaders() [][2]string {
	if d.Seal == nil {
		return nil
	}
	return [][2]string{{actionseal.Header, base64.RawURLEncoding.EncodeToString(d.Seal)}}
}
