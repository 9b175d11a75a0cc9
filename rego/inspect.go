package rego

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/open-policy-agent/opa/v1/ast"
	opa "github.com/open-policy-agent/opa/v1/rego"
)

// Inspect evaluates a Rego expression on the question's whole input, and returns its value as JSON.
// The expression "input" gives what the bundle's rules see. It is for explaining a verdict: it
// compiles the expression each time, and checks no tenant.
//
// Internal: for pdp's own commands.
func (p *Policy) Inspect(ctx context.Context, q Question, expression string) (json.RawMessage, error) {
	found, ok := p.contexts[q.Caller.Context]
	if !ok {
		return nil, fmt.Errorf("the bundle has no SecurityContext %q", q.Caller.Context)
	}
	prepared, err := prepareQuery(p.compiler, p.store, expression, opa.EvalRuleIndexing(false))
	if err != nil {
		return nil, err
	}
	facts := p.factsOf(&q)
	p.consultMemory(&q, &facts)
	result, err := prepared.eval(ctx, wholeInput(&q, &facts, found), cmp.Or(q.RuleTimeout, libraryTimeout))
	if err != nil {
		return nil, err
	}
	value, err := ast.JSON(result.Value)
	if err != nil {
		return nil, err
	}
	return json.Marshal(value)
}
