package authoring

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	opa "github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage/inmem"
	"github.com/open-policy-agent/opa/v1/tester"
	"github.com/open-policy-agent/opa/v1/topdown"

	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/base/terminal"
	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

const regoTestTimeout = 30 * time.Second

// regoTests runs OPA's tester as strictly as a server evaluates, and leaves the workbench compiled.
func (r *testRun) regoTests(ctx context.Context) error {
	if len(r.bench.authored) == 0 {
		return nil
	}
	store := inmem.NewFromObject(dataOf(r.policy))
	helper := opa.Function3(&opa.Function{Name: requestBuiltin.Name, Decl: requestBuiltin.Decl}, r.request)
	builtins := []*tester.Builtin{{Decl: requestBuiltin, Func: helper}, {Func: dialect.BoundedBuiltins}}
	compiler := dialect.WithBounds(r.bench.compiler).WithEnablePrintStatements(true)
	// One test at a time, so that r.recorded needs no lock.
	runner := tester.NewRunner().SetCompiler(compiler).SetModules(r.bench.all).
		SetStore(store).SetParallel(1).SetTimeout(regoTestTimeout).StrictBuiltinErrors(true).CapturePrintOutput(true).
		AddCustomBuiltins(builtins).EnableTracing(true)
	results, err := r.collect(ctx, runner)
	if err != nil {
		return err
	}
	if r.reach != nil {
		r.reach.store = store
	}
	slices.SortFunc(results, func(a, b TestResult) int { return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line)) })
	for _, result := range results {
		r.report.add(result)
	}
	return nil
}

func (r *testRun) collect(ctx context.Context, runner *tester.Runner) (results []TestResult, err error) {
	finished, err := runner.RunTests(ctx, nil)
	if err != nil {
		return nil, err
	}
	for test := range finished {
		if r.reach != nil {
			for _, event := range test.Trace {
				r.reach.lines.TraceEvent(*event)
			}
		}
		results = append(results, resultOf(test))
	}
	return results, nil
}

func resultOf(test *tester.Result) TestResult {
	result := TestResult{Position: positionOf(test.Location), Name: test.Name, Status: Failed, Seconds: test.Duration.Seconds()}
	switch {
	case test.Skip:
		result.Status = Skipped
	case test.Error != nil:
		const helperPrefix = libraryFolder + helperFile + ":3: eval_builtin_error: pdp.request: "
		result.Details = []string{terminal.Escape(strings.TrimPrefix(dialect.OriginalError(test.Error).Error(), helperPrefix))}
	case test.Fail:
		result.Details = []string{failedExpression(test)}
		for name, sub := range test.SubResults.Iter {
			if sub.Fail && len(sub.SubResults) == 0 {
				result.Details = append(result.Details, terminal.Escape("failed case: "+strings.Join(name, " ")))
			}
		}
	default:
		result.Status = Passed
	}
	for line := range strings.Lines(string(test.Output)) {
		result.Details = append(result.Details, "printed: "+terminal.Escape(strings.TrimSuffix(line, "\n")))
	}
	return result
}

// failedExpression quotes the furthest expression of the test's own body that did not hold.
func failedExpression(test *tester.Result) string {
	var furthest *ast.Location
	last := test.Location.Row + bytes.Count(test.Location.Text, []byte("\n"))
	for _, event := range test.Trace {
		at := event.Location
		if event.Op == topdown.FailOp && at != nil && at.File == test.Location.File && at.Row >= test.Location.Row && at.Row <= last &&
			(furthest == nil || at.Row > furthest.Row) {
			furthest = at
		}
	}
	if furthest == nil {
		return "the test's value is not true"
	}
	text, _, _ := strings.Cut(string(furthest.Text), "\n")
	return fmt.Sprintf("line %d does not hold: %s", furthest.Row, terminal.Escape(text))
}

// request is testing.request: the input that a server builds for this call.
func (r *testRun) request(call opa.BuiltinContext, name, tool, arguments *ast.Term) (*ast.Term, error) {
	var asked sandbox.Call
	var raw json.RawMessage
	if errors.Join(ast.As(name.Value, &asked.Context), ast.As(tool.Value, &asked.Tool), ast.As(arguments.Value, &raw)) != nil {
		return nil, errors.New("testing.request takes a context's name, a tool's name and an object of arguments")
	}
	if err := unknownContext(r.policy, asked.Context); err != nil {
		return nil, err
	}
	asked.Arguments = string(raw)
	outcome, err := r.box.Decide(call.Context, asked)
	if err != nil {
		return nil, err
	}
	text, err := inputOf(call.Context, r.policy, outcome)
	if err != nil {
		return nil, err
	}
	input, err := ast.ValueFromReader(bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	r.recorded[ast.ArrayTerm(name, tool, arguments).String()] = string(text)
	return ast.NewTerm(input), nil
}
