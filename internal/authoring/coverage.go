package authoring

import (
	"bytes"
	"context"
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/cover"
	opa "github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/rego"
)

// Coverage counts what the tests reach, and names the rest.
type Coverage struct {
	Lines        Tally `json:"rego_lines"`
	Capabilities Tally `json:"capabilities"`
	DenyEntries  Tally `json:"deny_entries"`
	Untested     []Gap `json:"untested"`
}

// Tally is how many of one kind of thing are reached.
type Tally struct {
	Reached int `json:"reached"`
	Total   int `json:"total"`
}

// Gap is a Rego line, a capability or a deny entry that no test reaches.
type Gap struct {
	rego.Position
	Kind    string `json:"kind"`
	Context string `json:"context,omitempty"`
	Text    string `json:"text"`
}

func (c *Coverage) count(tally *Tally, reached bool, gap Gap) {
	if tally.Total++; reached {
		tally.Reached++
	} else {
		c.Untested = append(c.Untested, gap)
	}
}

// reach gathers what the tests have touched.
type reach struct {
	lines *cover.Cover
	// store is nil when the bundle has no Rego.
	store        storage.Store
	capabilities map[capabilityKey]bool
	denyEntries  map[denyKey]bool
}

type (
	capabilityKey struct {
		context string
		index   int
	}
	denyKey struct{ context, pattern string }
)

func newReach() *reach {
	return &reach{lines: cover.New(), capabilities: map[capabilityKey]bool{}, denyEntries: map[denyKey]bool{}}
}

// trace notes what decided a table's call, and the lines of the rules that it ran through.
func (r *testRun) trace(ctx context.Context, q rego.Question) error {
	seen, err := inspect(ctx, r.policy, q)
	if err != nil {
		return err
	}
	name, decisions := q.Caller.Context, seen.Parts
	if len(decisions) == 0 {
		decisions = []finding{seen.Decision}
	}
	found, _ := r.policy.Context(name)
	for _, decision := range decisions {
		if decision.Entry != nil {
			r.reach.denyEntries[denyKey{name, found.DenyList[*decision.Entry].Pattern}] = true
		} else if decision.Capability != nil {
			r.reach.capabilities[capabilityKey{name, *decision.Capability}] = true
		}
		for _, index := range slices.Concat(decision.Capabilities, seen.Holding) {
			r.reach.capabilities[capabilityKey{name, index}] = true
		}
	}
	if !seen.ByContext.Allow && seen.ByContext.Reason != "held" || r.reach.store == nil {
		return nil
	}
	input, err := ast.ValueFromReader(bytes.NewReader(seen.Input))
	if err != nil {
		return err
	}
	rules, err := opa.New(
		opa.Query(r.policy.ObjectionsQuery()), opa.Compiler(r.bench.compiler), opa.Store(r.reach.store),
		opa.StrictBuiltinErrors(true), dialect.BoundedBuiltins,
	).PrepareForEval(ctx)
	if err != nil {
		return err
	}
	// An evaluation error is already in the case's verdict.
	_, _ = rules.Eval(ctx, opa.EvalParsedInput(input), opa.EvalQueryTracer(r.reach.lines), opa.EvalRuleIndexing(false))
	return nil
}

func (r *testRun) coverage() *Coverage {
	c, source := &Coverage{Untested: []Gap{}}, r.policy.Source()
	for _, context := range source.Contexts {
		for _, entry := range context.DenyList {
			reached := slices.ContainsFunc(append(resource.DenyAliases(entry.Pattern), entry.Pattern), func(spelling string) bool {
				return r.reach.denyEntries[denyKey{context.Name, spelling}]
			})
			c.count(&c.DenyEntries, reached, Gap{entry.Position, "deny entry", context.Name, entry.Pattern})
		}
		for i, capability := range context.Capabilities {
			c.count(&c.Capabilities, r.reach.capabilities[capabilityKey{context.Name, i}],
				Gap{capability.Position, "capability", context.Name, capability.ToolPattern})
		}
	}
	files := r.reach.lines.Report(r.bench.live).Files
	for _, path := range slices.Sorted(maps.Keys(r.bench.live)) {
		row, file := 0, files[path]
		for line := range bytes.Lines([]byte(source.Modules[path])) {
			if row++; file.IsCovered(row) || file.IsNotCovered(row) {
				c.count(&c.Lines, !file.IsNotCovered(row),
					Gap{Position: rego.Position{File: path, Line: row}, Kind: "line", Text: string(bytes.TrimSpace(line))})
			}
		}
	}
	return c
}
