package pdp

import (
	"context"
	"fmt"

	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// evaluateInputResponses judges each answer to the server that a request carries, as a call of mcp/response.
// A denial of any part denies the whole request, and a hold of any part holds it.
func (p *Point) evaluateInputResponses(ctx context.Context, in *inquiry, question rego.Question, whole ruling) (ruling, error) {
	whole.findings.hasInputResponses = true
	if whole.Denial != nil && !whole.Held {
		return whole, nil
	}
	// They are scanned together, so that a classifier is waited for once.
	responses := question.Call.Answers
	together := seal.Call{Format: question.Call.Format, Tool: toolcall.ResponseTool, Arguments: responses}
	together, err := p.scan(ctx, in, &question.Caller, together)
	if err != nil {
		return whole, err
	}
	whole.findings.labels = mergeLabels(whole.findings.labels, labelsOfSignals(together))

	core, err := in.awaitCore(ctx, &question.Caller)
	if err != nil {
		return whole, err
	}
	defer core.End()
	question.Call = together
	question.Effects = nil
	for _, response := range responses.Members() {
		question.Call.Arguments = response
		part := p.askPolicy(ctx, in, question)
		whole.findings.labels = mergeLabels(whole.findings.labels, part.Labels)
		if part.Denial != nil && !part.Held {
			return ruling{Verdict: part, findings: whole.findings}, nil
		}
		if part.Held && !whole.Held {
			whole.Held = true
			whole.Denial = part.Denial
			whole.Rule = part.Rule
		}
		whole.Holds = union(whole.Holds, part.Holds)
		whole.responseGrants = append(whole.responseGrants, part.Grants)
	}
	if whole.Held {
		// The approver sees a hold's reasons, and the approval serves only a call with the same ones.
		shown := responses.AppendSorted(nil, jsontree.Style{})
		whole.Holds = append(whole.Holds, fmt.Sprintf("the call carries these answers to the server (inputResponses): %s", shown))
	}
	return whole, nil
}
