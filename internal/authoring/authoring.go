// Package authoring checks, explains and tests a bundle before it ships. Every verdict that it
// reports comes from the server's own loader and decision path.
package authoring

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/rego"
)

// Warning is something that loads, and probably does not do what its author meant.
type Warning struct {
	rego.Problem
	// Kind is a stable word for programs, such as "moot".
	Kind string `json:"kind"`
}

type warnings []Warning

func (w *warnings) add(at rego.Position, kind, format string, args ...any) {
	*w = append(*w, Warning{rego.Problem{Position: at, Message: fmt.Sprintf(format, args...)}, kind})
}

// CheckReport is what is wrong with a bundle, and what looks wrong.
type CheckReport struct {
	Revision string        `json:"revision,omitempty"`
	Contexts int           `json:"contexts"`
	Errors   rego.Problems `json:"errors"`
	Warnings []Warning     `json:"warnings"`
}

// Err returns the errors, one to a line, or nil.
func (r *CheckReport) Err() error {
	if len(r.Errors) == 0 {
		return nil
	}
	return r.Errors
}

// Check loads the bundle at path as a server does, and looks for mistakes that a load lets through.
func Check(path string) *CheckReport {
	cases, problems := readTables(os.DirFS(path))
	found := warnings{}
	for _, c := range cases {
		found = append(found, c.warnings...)
	}
	bundle, err := bundles.Load(path)
	return review(bundle, err, problems, found)
}

// Review is [Check] for the outcome of a load, which has no tables.
func Review(bundle *bundles.Bundle, err error) *CheckReport {
	return review(bundle, err, nil, warnings{})
}

func review(bundle *bundles.Bundle, err error, problems []rego.Problem, found warnings) *CheckReport {
	report := &CheckReport{}
	problems = append(problems, asProblems(err)...)
	if err == nil {
		source := bundle.Policy.Source()
		report.Revision, report.Contexts = bundle.Revision, len(source.Contexts)
		lines := found.checkDocuments(bundle)
		found.checkEntries(source, lines)
		found.checkFlow(source, lines)
		found.checkContexts(source.Contexts, source.Tools, maxEffort)
		found.checkPrograms(source)
		for _, null := range bundle.NullAllowlists() {
			found = append(found, Warning{null, "null_allowlist"})
		}
		problems = append(problems, found.checkRego(bundle.Policy)...)
	}
	slices.SortFunc(found, func(a, b Warning) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Message, b.Message))
	})
	report.Errors, report.Warnings = append(rego.Problems{}, rego.Problems(problems).Sorted()...), slices.Compact(found)
	return report
}

func asProblems(err error) rego.Problems {
	if problems, ok := errors.AsType[rego.Problems](err); ok || err == nil {
		return problems
	}
	return rego.Problems{{Message: err.Error()}}
}

// unknownContext is the error for a name that the policy lacks, and otherwise nil.
func unknownContext(policy *rego.Policy, name string) error {
	if _, ok := policy.Context(name); ok {
		return nil
	}
	names := policy.ContextNames()
	hint := nearmiss.Hint(name, names)
	if hint == "" {
		hint = "; it has " + brief(names)
	}
	return fmt.Errorf("the bundle has no context %q%s", name, hint)
}
