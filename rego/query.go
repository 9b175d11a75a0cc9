package rego

import (
	"context"
	"errors"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/metrics"
	opa "github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage"
	"github.com/open-policy-agent/opa/v1/topdown"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

var (
	errTimeLimit = errors.New("the time limit passed")
	errUndefined = errors.New("the result is undefined")
)

// query is a Rego expression, prepared once and shared between goroutines.
type query struct {
	prepared opa.PreparedEvalQuery
	options  []opa.EvalOption
}

func prepareQuery(compiler *ast.Compiler, store storage.Store, text string, options ...opa.EvalOption) (query, error) {
	prepared, err := opa.New(
		opa.Query(text), opa.Compiler(compiler), opa.Store(store), dialect.BoundedBuiltins,
		// By default a failing built-in is undefined, and a deny rule would quietly miss.
		opa.StrictBuiltinErrors(true),
		opa.GenerateJSON(func(term *ast.Term, _ *opa.EvalContext) (any, error) { return term, nil }),
	).PrepareForEval(context.Background())
	return query{prepared, append(options, opa.EvalMetrics(metrics.NoOp()))}, err
}

// eval returns the expression's value, or an error once limit or the deadline of ctx has passed.
func (q *query) eval(ctx context.Context, input ast.Value, limit time.Duration) (*ast.Term, error) {
	if deadline, ok := ctx.Deadline(); ok {
		// Some time is left over, so that the denial arrives before the proxy gives up.
		limit = min(limit, time.Until(deadline)*3/4)
	}
	// A timer is much cheaper than the goroutine with which OPA would watch ctx.
	cancel := topdown.NewCancel()
	defer time.AfterFunc(limit, cancel.Cancel).Stop()

	options := append(make([]opa.EvalOption, 0, 6), opa.EvalParsedInput(input), opa.EvalExternalCancel(cancel))
	results, err := q.prepared.Eval(ctx, append(options, q.options...)...)
	switch {
	case err != nil && cancel.Cancelled():
		return nil, errTimeLimit
	case err != nil:
		return nil, dialect.OriginalError(err)
	case len(results) != 1:
		return nil, errUndefined
	}
	if term, ok := results[0].Expressions[0].Value.(*ast.Term); ok {
		return term, nil
	}
	return nil, errUndefined
}
