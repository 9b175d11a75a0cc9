package authoring

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/base/terminal"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// ErrNoTests is the failure of a bundle that has no test to run.
var ErrNoTests = errors.New("the bundle has no tests: add a table such as tests/calls.yaml, or a Rego test_ rule")

// Status is how one test ended.
type Status string

// A test that could not be evaluated has failed.
const (
	Passed  Status = "pass"
	Failed  Status = "fail"
	Skipped Status = "skip"
)

// TestResult is one row of a table, or one Rego test.
type TestResult struct {
	rego.Position
	Name   string `json:"name"`
	Status Status `json:"status"`
	// Details say why a test failed, and hold what it printed.
	Details []string `json:"details,omitempty"`
	Seconds float64  `json:"seconds"`
}

func (r TestResult) String() string {
	return strings.Join(append([]string{fmt.Sprintf("%s: %s", r.Position, terminal.Escape(r.Name))}, r.Details...), "\n    ")
}

// TestReport is the outcome of a bundle's tests.
type TestReport struct {
	Passed   int          `json:"passed"`
	Failed   int          `json:"failed"`
	Skipped  int          `json:"skipped"`
	Results  []TestResult `json:"tests"`
	Coverage *Coverage    `json:"coverage,omitempty"`
}

func (r *TestReport) add(result TestResult) {
	*map[Status]*int{Passed: &r.Passed, Failed: &r.Failed, Skipped: &r.Skipped}[result.Status]++
	r.Results = append(r.Results, result)
}

// Err lists the failed tests. It is [ErrNoTests] when none ran, and nil when all passed.
func (r *TestReport) Err() error {
	if r.Passed+r.Failed == 0 {
		return ErrNoTests
	}
	var failures []error
	for _, result := range r.Results {
		if result.Status == Failed {
			failures = append(failures, errors.New(result.String()))
		}
	}
	return errors.Join(failures...)
}

// Test runs the tests of the bundle at path. Its error means that the bundle or a test does not load.
func Test(ctx context.Context, path string) (*TestReport, error) {
	run, err := runTests(ctx, path, false)
	return run.report, err
}

// Cover is [Test], with a report of what no test reaches.
func Cover(ctx context.Context, path string) (*TestReport, error) {
	run, err := runTests(ctx, path, true)
	return run.report, err
}

// testRun is one run of a bundle's tests.
type testRun struct {
	policy *rego.Policy
	box    *sandbox.Sandbox
	bench  *workbench
	report *TestReport
	// reach is nil unless coverage is wanted.
	reach *reach
	// recorded holds what testing.request answered, as Rego text, by its operands.
	recorded map[string]string
}

func runTests(ctx context.Context, path string, cover bool) (run testRun, err error) {
	cases, problems := readTables(os.DirFS(path))
	bundle, err := bundles.Load(path)
	problems = append(problems, asProblems(err)...)
	if len(problems) > 0 {
		return run, problems.Sorted()
	}
	run = testRun{policy: bundle.Policy, report: &TestReport{Results: []TestResult{}}, recorded: map[string]string{}}
	if cover {
		run.reach = newReach()
	}
	run.bench, err = newWorkbench(bundle.Policy)
	if err != nil {
		return run, compileProblems(err)
	}
	run.box, err = sandbox.New(bundle)
	if err != nil {
		return run, err
	}
	defer func() { _ = run.box.Close() }()
	if err := run.regoTests(ctx); err != nil {
		return run, compileProblems(err)
	}
	for i := 0; i < len(cases) && ctx.Err() == nil; i++ {
		result, start := TestResult{Position: cases[i].Position, Name: cases[i].name, Status: Passed}, time.Now()
		result.Details = run.failureOf(ctx, &cases[i])
		if result.Details != nil {
			result.Status = Failed
		}
		result.Seconds = time.Since(start).Seconds()
		run.report.add(result)
	}
	if cover {
		run.report.Coverage = run.coverage()
	}
	return run, ctx.Err()
}

// failureOf decides a case, and returns nil if it passes.
func (r *testRun) failureOf(ctx context.Context, c *testCase) []string {
	session := r.box.NewSession()
	if c.steps == nil {
		return r.failureOfCall(ctx, session, c)
	}
	// The steps after a failure would start from a memory that the author did not mean.
	for i := range c.steps {
		step := &c.steps[i]
		if failure := r.failureOfCall(ctx, session, step); failure != nil {
			return append([]string{fmt.Sprintf("step %d (%s): %s", i+1, step.Position, terminal.Escape(step.name))}, failure...)
		}
	}
	return nil
}

func (r *testRun) failureOfCall(ctx context.Context, session *sandbox.Session, c *testCase) []string {
	outcome, err := session.Decide(ctx, c.call)
	if err == nil {
		err = session.See(ctx, outcome, c.result)
	}
	if err == nil && r.reach != nil && outcome.Question != nil && outcome.Decision.Code != seal.ScopeNotFound {
		err = r.trace(ctx, *outcome.Question)
	}
	if err != nil {
		return []string{err.Error()}
	}
	got := outcome.Decision
	if got.Allow == (c.expect == 0) && got.Code == c.expect && (c.reason == "" || c.reason == got.Reason) {
		return nil
	}
	want := "allow"
	if c.expect != 0 {
		want = fmt.Sprint(int(c.expect))
	}
	verdict := verdictOf(ctx, r.policy, outcome)
	if err := verdict.explain(ctx, r.policy, outcome); err != nil {
		return []string{err.Error()}
	}
	lines := verdict.Lines()
	lines[0] = fmt.Sprintf("expected %s, got %s", strings.TrimSpace(want+" "+c.reason), lines[0])
	return lines
}
