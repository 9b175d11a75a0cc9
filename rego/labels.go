package rego

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	opa "github.com/open-policy-agent/opa/v1/rego"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	riskRule    = "risk_score"
	signalsRule = "signal_categories"
	taintsRule  = "taint_tags"

	// These keep an action seal small, and a call's own text out of it.
	maxLabels = 32
	maxLabel  = 64
)

var labelRules = []string{riskRule, signalsRule, taintsRule}

// Labels is what a bundle's rules say of a call beside its verdict. Action seals carry them.
//
// Internal: for pdp's own commands.
type Labels struct {
	// RiskScore is from 0 to 100.
	RiskScore        int      `json:"risk_score,omitempty"`
	SignalCategories []string `json:"signal_categories,omitempty"`
	TaintTags        []string `json:"taint_tags,omitempty"`
}

// LabelsOf returns the labels of [Policy.Evaluate], and evaluates nothing for a bundle that sets none.
//
// Internal: for pdp's own commands.
func (p *Policy) LabelsOf(ctx context.Context, q Question) Labels {
	if p.labels == nil {
		return Labels{}
	}
	return p.Evaluate(ctx, q).Labels
}

func isLabelRule(rule *ast.Rule) bool { return slices.Contains(labelRules, dialect.RuleName(rule)) }

// prepareLabels leaves p.labels nil for a bundle without such rules.
func (p *Policy) prepareLabels() error {
	if !slices.ContainsFunc(labelRules, func(name string) bool { return p.authored[name] != nil }) {
		return nil
	}
	lists := make([]string, len(labelRules))
	for i, name := range labelRules {
		lists[i] = p.authored.values(name)
	}
	prepared, err := prepareQuery(p.compiler, p.store, "["+strings.Join(lists, ", ")+"]", opa.EvalRuleIndexing(false))
	p.labels = &prepared
	return err
}

// label adds the labels to a verdict, a denial too. If their rules fail, an allow or a hold becomes an error:
// a call must not go through, or to an approver, under a risk that could not be worked out.
func (p *Policy) label(ctx context.Context, q *Question, facts *resource.Facts, verdict Verdict, spent time.Duration) Verdict {
	if verdict.Denial != nil && !verdict.Denial.Code.IsPolicy() {
		return verdict
	}
	limit := cmp.Or(q.RuleTimeout, DefaultRuleTimeout)
	rule := "seal.rules"
	input := wholeInput(q, facts, p.contexts[q.Caller.Context])
	result, err := p.labels.eval(ctx, input, max(limit-spent, limit/4))
	var labels Labels
	if err == nil {
		labels, rule, err = p.readLabels(result)
	}
	switch {
	case err == nil:
		verdict.Labels = labels
	case verdict.Denial == nil, verdict.Held:
		return failed(rule, err)
	}
	return verdict
}

// readLabels adds up the labels of every package. With an error it names the rule at fault.
func (p *Policy) readLabels(result *ast.Term) (labels Labels, rule string, err error) {
	for i, name := range labelRules {
		for n, values := range elementsOf(result.Get(ast.InternedTerm(i))) {
			for _, value := range elementsOf(values) {
				if err := labels.read(name, value); err != nil {
					return Labels{}, p.authored.packagesWith(name)[n] + "." + name, err
				}
			}
		}
	}
	return labels, "", nil
}

// read takes in a rule's value: one element, or a set or list of them.
func (l *Labels) read(name string, value *ast.Term) error {
	elements := []*ast.Term{value}
	switch many := value.Value.(type) {
	case ast.Set:
		elements = many.Slice()
	case *ast.Array:
		elements = elementsOf(value)
	}
	for _, element := range elements {
		if err := l.add(name, element); err != nil {
			return err
		}
	}
	return nil
}

func (l *Labels) add(name string, element *ast.Term) error {
	if name == riskRule {
		number, _ := element.Value.(ast.Number)
		score, ok := number.Float64()
		if !ok || score < 0 || score > 100 {
			return fmt.Errorf("%s must be a number from 0 to 100, not %v", name, element)
		}
		l.RiskScore = max(l.RiskScore, int(math.Ceil(score)))
		return nil
	}
	list, word := &l.SignalCategories, textOf(element)
	if name == taintsRule {
		list = &l.TaintTags
	}
	if len(word) > maxLabel || !seal.ValidToolName(word) {
		return fmt.Errorf("%s must hold words of 1 to %d of A-Z a-z 0-9 _ . : / -, not %v", name, maxLabel, element)
	}
	if at, found := slices.BinarySearch(*list, word); !found {
		*list = slices.Insert(*list, at, word)
	}
	if len(*list) > maxLabels {
		return fmt.Errorf("%s has more than %d words", name, maxLabels)
	}
	return nil
}

// checkLabelRule finds at load what would fail every call that the rule applies to.
func checkLabelRule(rule *ast.Rule) string {
	name, value := dialect.RuleName(rule), rule.Head.Value
	if len(rule.Head.Args) > 0 || len(rule.Head.Ref()) > 1 {
		return fmt.Sprintf("%s goes into action seals, so it must be a set or a value: write %[1]s contains … if { … }", name)
	}
	if isSetRule(rule) {
		value = ast.SetTerm(rule.Head.Key)
	}
	if ast.IsConstant(value.Value) {
		if err := new(Labels).read(name, value); err != nil {
			return err.Error()
		}
	}
	return ""
}

// labelMeant returns the label rule that name differs from only in case, underscores or a plural.
func labelMeant(name string) string {
	plain := func(text string) string {
		text = strings.ToLower(strings.ReplaceAll(text, "_", ""))
		return strings.TrimSuffix(strings.TrimSuffix(strings.TrimSuffix(text, "s"), "ie"), "y")
	}
	for _, label := range labelRules {
		if plain(label) == plain(name) {
			return label
		}
	}
	return ""
}
