package rego

import "github.com/open-policy-agent/opa/v1/ast"

// WholeInput is what `pdp eval --print-input` prints, for the tests that go through the loader.
func (p *Policy) WholeInput(q Question) ast.Value {
	facts, _ := p.Resources(q.Call)
	return wholeInput(&q, &facts, p.contexts[q.Caller.Context])
}
