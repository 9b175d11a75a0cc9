package rego

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	opa "github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage"
	"github.com/open-policy-agent/opa/v1/topdown"
	"github.com/open-policy-agent/opa/v1/topdown/cache"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/seal"
)

// DefaultRuleTimeout bounds authors' rules, and lies within the 200 ms that Envoy waits by default.
const DefaultRuleTimeout = 150 * time.Millisecond

const (
	// libraryTimeout is only reached by a call with some hundred thousand resources.
	libraryTimeout = 2 * time.Second
	// cachedPatterns is how many compiled wildcard entries a policy keeps. OPA alone keeps 100.
	cachedPatterns = 4096
)

// Question is a verified call to judge.
type Question struct {
	Caller seal.Caller
	Call   seal.Call
	// Now is input.now. It defaults to the clock.
	Now time.Time
	// RuleTimeout defaults to [DefaultRuleTimeout].
	RuleTimeout time.Duration
	// Disk is the file system that the call would act on. A server has none.
	// Internal: for pdp's own commands.
	Disk disk.View
	// Effects, unless nil, are what the call does to files. They are judged in place of the paths in its arguments.
	// Internal: for pdp's own commands.
	Effects []shell.Effect
	// Memory is that of the caller's session. Nil is a session that has read nothing.
	// Internal: for pdp's own commands.
	Memory *memory.Visit

	// flow is input.call.flow.
	flow []flowFact
}

// Verdict is a policy's answer. The call is granted when Denial is nil; limits are still to be applied.
type Verdict struct {
	Denial *seal.Error
	// Held marks a denial that a person's approval would lift.
	Held bool
	// Holds are the messages of all that holds the call, sorted. Grants is then what an approval would leave.
	Holds []string
	// Grants are the capabilities that grant the call, in order. A method such as ping needs none.
	// Internal: for pdp's own commands.
	Grants []Grant
	// OtherGrants are the same for each run of an inspected command that Grants does not cover.
	// Internal: for pdp's own commands.
	OtherGrants [][]Grant
	// Rule names what decided, by file and line where it has one. It holds nothing from the call.
	Rule string
	// Internal: for pdp's own commands.
	Labels Labels
	// Effects are the parts that the call was judged as, if it is an inspected command or came with effects.
	// Internal: for pdp's own commands.
	Effects []shell.Effect
	// Unreadable is set when an inspected command may have more effects than those.
	// Internal: for pdp's own commands.
	Unreadable bool
	// Imprint is nil where the context needs no memory, and for a method such as ping.
	// Internal: for pdp's own commands.
	Imprint *Imprint
	// Cause is the fault behind an evaluation error. It may quote the arguments, so it must not be logged.
	Cause error
}

// Grant is a capability that grants a call.
//
// Internal: for pdp's own commands.
type Grant struct {
	*Capability
	// Rank counts the context's earlier capabilities with the same pattern.
	Rank int
	// Rule names the capability and where it is written.
	Rule string
}

func ruleAt(name string, position Position) string {
	if position.File == "" {
		return name
	}
	return name + " (" + position.String() + ")"
}

// Evaluate finds the caller's context and judges the call by it, and then by the authors' rules.
// Whatever goes wrong is a denial.
func (p *Policy) Evaluate(ctx context.Context, q Question) Verdict {
	facts := p.factsOf(&q)
	imprint := p.consultMemory(&q, &facts)
	start := time.Now()
	verdict := p.evaluate(ctx, &q, &facts, p.rules)
	if p.labels != nil {
		verdict = p.label(ctx, &q, &facts, verdict, time.Since(start))
	}
	verdict.Imprint = imprint
	return withEffects(verdict, facts.Parts)
}

func (p *Policy) evaluate(ctx context.Context, q *Question, facts *resource.Facts, rules *authorRules) Verdict {
	found, ok := p.contexts[q.Caller.Context]
	// One answer for both, so that a tenant cannot learn the names of another's contexts.
	if !ok || found.TenantID != "" && found.TenantID != q.Caller.Tenant {
		return Verdict{Denial: seal.Errorf(seal.ScopeNotFound, "unknown_context",
			"the bundle has no SecurityContext %s for this caller", seal.Quote(q.Caller.Context))}
	}
	var verdict Verdict
	if facts.Parts == nil {
		verdict = p.askLibrary(ctx, q, facts, found)
	} else {
		verdict = p.askOfParts(ctx, q, facts.Parts, found)
	}
	if q.flow != nil && (verdict.Denial == nil || verdict.Held) {
		verdict = p.joinFlow(ctx, q, found, verdict)
	}
	if rules != nil && (verdict.Denial == nil || verdict.Held) {
		verdict = joined(verdict, rules.judge(ctx, wholeInput(q, facts, found), cmp.Or(q.RuleTimeout, DefaultRuleTimeout)))
	}
	return verdict
}

func prepareLibrary(compiler *ast.Compiler, store storage.Store) (query, error) {
	patterns := cache.NewInterQueryValueCache(context.Background(), &cache.Config{
		InterQueryBuiltinValueCache: cache.InterQueryBuiltinValueCacheConfig{MaxNumEntries: new(cachedPatterns)},
	})
	return prepareQuery(compiler, store, "data.seal.authz.by_context", opa.EvalInterQueryBuiltinValueCache(patterns))
}

func (p *Policy) askLibrary(ctx context.Context, q *Question, facts *resource.Facts, found *preparedContext) Verdict {
	index := found.index()
	shown := index.narrow(q.Call.Tool, facts)
	reach := index.reachOf(&shown, facts)
	reduced := reduce(&reach, facts)
	a, err := p.answerTo(ctx, q, &reduced, found, &shown)
	if err != nil {
		return failed("seal.authz", err)
	}
	grant := func(i int) Grant { return index.capabilities[shown.capabilities[i].at].grant }
	if a.granted {
		verdict := Verdict{Rule: "protocol_method"}
		for _, i := range a.granting {
			verdict.Grants = append(verdict.Grants, grant(i))
			verdict.Rule = verdict.Grants[0].Rule
		}
		if a.holding == nil {
			return verdict
		}
		var holding []Grant
		for _, i := range a.holding {
			holding = append(holding, grant(i))
		}
		return heldBy(verdict, holding, facts.Part)
	}
	reason := cmp.Or(a.instead, a.reason)
	message := describe(q, facts, reason, restore(&reach, facts, reason, a.resource))
	if reason == "deny_list" && a.resource != "" || reason == "path_not_allowed" {
		message += unsetNote(found.entries().Unset(q.Caller.Folders))
	}
	verdict := Verdict{Rule: a.reason, Denial: &seal.Error{Code: a.code, Reason: a.reason, Message: message}}
	if a.entry >= 0 {
		entry := found.DenyList[shown.deny[a.entry]]
		verdict.Rule = ruleAt("deny_list "+entry.Pattern, entry.Position)
	} else if a.capability >= 0 {
		verdict.Rule = grant(a.capability).Rule
	}
	if a.instead != "" {
		return heldInstead(verdict, found.Context, a.entry >= 0)
	}
	return verdict
}

// failed keeps OPA's text out of the message, since it can quote the policy and the arguments.
func failed(rule string, cause error) Verdict {
	if errors.Is(cause, errTimeLimit) {
		return Verdict{Rule: rule, Cause: cause, Denial: seal.Errorf(seal.ExecutionFailed, "evaluation_timeout",
			"the policy ran out of time on this call; send a smaller one, or ask the policy's author")}
	}
	if fault := (*topdown.Error)(nil); errors.As(cause, &fault) && fault.Location != nil {
		rule = ruleAt(rule, positionOf(fault.Location))
	}
	return Verdict{Rule: rule, Cause: cause, Denial: seal.Errorf(seal.ExecutionFailed, "evaluation_error",
		"the policy failed on this call, in %s; check the types and values of the arguments", rule)}
}

func intOf(term *ast.Term) (int, bool) {
	if term == nil {
		return 0, false
	}
	number, ok := term.Value.(ast.Number)
	if !ok {
		return 0, false
	}
	return number.Int()
}

func textOf(term *ast.Term) string {
	if term == nil {
		return ""
	}
	text, _ := term.Value.(ast.String)
	return string(text)
}
