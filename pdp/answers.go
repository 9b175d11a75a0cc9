package pdp

import (
	"context"
	"fmt"
	"slices"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/scan"
	"github.com/seal-pdp/seal-pdp/internal/toolcall"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// judgeAnswers judges each answer that a request carries as a call of mcp/response, and narrows the
// request's verdict by them: a denial of any part denies the whole, and a hold of any part holds it.
func (p *Point) judgeAnswers(ctx context.Context, a *attempt, bundle *bundles.Bundle, question rego.Question, whole *rego.Verdict) error {
	answers := question.Call.Answers
	if !answers.IsSet() {
		return nil
	}
	a.addDetail("with inputResponses, judged as " + toolcall.ResponseTool)
	if whole.Denial != nil && !whole.Held {
		return nil
	}
	// The answers are scanned together, so that a classifier is waited for once.
	call := seal.Call{Format: question.Call.Format, Tool: toolcall.ResponseTool, Arguments: answers}
	if err := p.scan(ctx, a, bundle, &call); err != nil {
		return err
	}
	a.addLabels(rego.Labels{SignalCategories: scan.CategoriesOf(call.Signals)})

	core, err := p.awaitCore(ctx, a)
	if err != nil {
		return err
	}
	defer core.End()
	question.Call = call
	for _, answer := range answers.Members() {
		question.Call.Arguments = answer
		verdict := bundle.Policy.Evaluate(ctx, question)
		a.addLabels(verdict.Labels)
		p.offerToShadow(a, bundle, &question, &verdict)
		if verdict.Denial != nil && !verdict.Held {
			*whole = verdict
			return nil
		}
		if verdict.Held && !whole.Held {
			whole.Held, whole.Denial, whole.Rule = true, verdict.Denial, verdict.Rule
		}
		whole.Holds = union(whole.Holds, verdict.Holds)
		a.answerGrants = append(a.answerGrants, verdict.Grants)
	}
	if whole.Held {
		// A hold's reasons are shown to the approver, and its approval serves only a call with the same ones.
		shown := answers.AppendSorted(nil, jsontree.Style{})
		whole.Holds = append(whole.Holds, fmt.Sprintf("the call carries these answers to the server (inputResponses): %s", shown))
	}
	return nil
}

func (a *attempt) addLabels(more rego.Labels) {
	a.labels = rego.Labels{
		RiskScore:        max(a.labels.RiskScore, more.RiskScore),
		SignalCategories: union(a.labels.SignalCategories, more.SignalCategories),
		TaintTags:        union(a.labels.TaintTags, more.TaintTags),
	}
}

func (a *attempt) addDetail(text string) {
	if a.record.Detail != "" {
		text = a.record.Detail + "; " + text
	}
	a.record.Detail = text
}

// union returns a sorted list of its own.
func union(a, b []string) []string {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}
