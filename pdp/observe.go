package pdp

import (
	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/shadow"
	"github.com/seal-pdp/seal-pdp/rego"
)

// observe keeps what the operator has asked to know of a judged call. By default that is nothing.
func (p *Point) observe(a *attempt, bundle *bundles.Bundle, question *rego.Question, verdict *rego.Verdict) {
	if p.node.AuditResources {
		facts, keys := bundle.Policy.Resources(question.Call)
		a.record.Resources = audit.NewResources(&facts, keys)
	}
	p.offerToShadow(a, bundle, question, verdict)
}

func (p *Point) offerToShadow(a *attempt, bundle *bundles.Bundle, question *rego.Question, verdict *rego.Verdict) {
	if p.node.Shadow != nil {
		p.node.Shadow.Offer(shadow.Call{
			RequestID: a.decision.RequestID, Question: *question, Size: len(a.Body),
			Live: audit.NewOutcome(verdict.Denial, verdict.Held, verdict.Rule, bundle.Revision),
		})
	}
}
