package rego

import (
	"context"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
	opa "github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/topdown"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Resources returns what a call touches, and an ID for the argument keys that were searched.
// Two policies that return the same ID find the same resources in a call.
//
// Internal: for pdp's own commands.
func (p *Policy) Resources(call seal.Call) (facts resource.Facts, keysID string) {
	keys := p.keysFor(call.Tool)
	return keys.Find(call.Arguments), keys.ID()
}

var (
	// unrecorded is the input that no audit record has.
	unrecorded = refs("input.call.arguments", "input.caller.claims", "input.caller.tool_patterns", "input.signals", "input.scanned",
		"input.caller.workspace", "input.caller.home", "input.session", "input.call.flow")
	// resourceInput is the input that a record has only if resources are recorded.
	resourceInput = refs("input.call.paths", "input.call.written_paths", "input.call.hosts", "input.call.ports",
		"input.call.commands", "input.call.file_url", "input.call.unreadable", "input.folded")
	unrecordedOrResource = slices.Concat(unrecorded, resourceInput)
)

func refs(texts ...string) (list []ast.Ref) {
	for _, text := range texts {
		list = append(list, ast.MustParseRef(text))
	}
	return list
}

// EvaluateRecorded is [Policy.Evaluate] for a call from the audit log, with its resources, or nil, in place of
// its arguments. The verdict is a guess when a rule has read input that the record lacks.
//
// Internal: for pdp's own commands.
func (p *Policy) EvaluateRecorded(ctx context.Context, q Question, facts *resource.Facts) (verdict Verdict, guess bool) {
	watch := &inputWatch{missing: unrecorded}
	if facts == nil {
		facts, watch.missing = &resource.Facts{}, unrecordedOrResource
	}
	rules := p.rules
	if rules != nil {
		watched := *rules
		watched.query.options = append(slices.Clip(rules.query.options), opa.EvalQueryTracer(watch))
		rules = &watched
	}
	verdict = p.evaluate(ctx, &q, facts, rules)
	found := p.contexts[q.Caller.Context]
	// A record has neither the text of a command nor the caller's folders.
	lacksFacts := found != nil && (found.inspects(q.Call.Tool) || len(facts.Paths) > 0 && found.entries().UsesFolders())
	lacksMemory := found != nil && found.Flow != nil && p.ToolFlow(q.Call.Tool).Effect != effectRead
	return verdict, watch.read || lacksFacts || lacksMemory
}

// inputWatch notes whether an evaluation reaches an expression that reads missing input.
// One that reaches none has the same result whatever that input was.
type inputWatch struct {
	missing []ast.Ref
	read    bool
}

func (*inputWatch) Enabled() bool               { return true }
func (*inputWatch) Config() topdown.TraceConfig { return topdown.TraceConfig{} }

func (w *inputWatch) TraceEvent(event topdown.Event) {
	if expression, ok := event.Node.(*ast.Expr); ok && event.Op == topdown.EvalOp {
		ast.WalkRefs(expression, func(ref ast.Ref) bool {
			w.read = w.read || touches(ref, w.missing...)
			return w.read
		})
	}
}
