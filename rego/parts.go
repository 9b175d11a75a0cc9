package rego

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/policy/parts"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/seal"
)

func inspectingPatterns(context *Context) (patterns []string) {
	for _, c := range context.Capabilities {
		if c.InspectCommands {
			patterns = append(patterns, c.ToolPattern)
		}
	}
	return patterns
}

func entriesOf(context *Context) *parts.Entries {
	entries := &parts.Entries{}
	for _, entry := range context.DenyList {
		entries.Deny(entry.Pattern)
	}
	for _, c := range context.Capabilities {
		entries.Allow(c.PathAllowlist)
		entries.AllowPrograms(c.CommandAllowlist)
		if c.RequireApproval {
			entries.Hold(c.ToolPattern, c.PathAllowlist)
		}
	}
	return entries
}

// Inspects reports whether a capability has the commands of the tool, or of all that a glob matches, inspected.
//
// Internal: for pdp's own commands.
func (c *Context) Inspects(tool string) bool { return matchesAny(inspectingPatterns(c), tool) }

// UsesFolders reports whether the named context has an entry that starts with a folder's name.
//
// Internal: for pdp's own commands.
func (p *Policy) UsesFolders(context string) bool {
	found, ok := p.contexts[context]
	return ok && found.entries().UsesFolders()
}

func (c *preparedContext) inspects(tool string) bool { return matchesAny(c.inspecting, tool) }

func matchesAny(globs []string, tool string) bool {
	return slices.ContainsFunc(globs, func(glob string) bool { return pattern.Match(glob, tool) })
}

// factsOf finds what a call touches, and the parts that it amounts to if its context or its caller asks for that.
func (p *Policy) factsOf(q *Question) resource.Facts {
	keys := p.keysFor(q.Call.Tool)
	found, ok := p.contexts[q.Caller.Context]
	if !ok {
		return keys.Find(q.Call.Arguments)
	}
	call := parts.Call{Tool: q.Call.Tool, Folders: q.Caller.Folders, Disk: q.Disk, Programs: p.source.Programs}
	if len(q.Effects) > 0 {
		return found.entries().OfEffects(call, keys.Find(q.Call.Arguments), q.Effects)
	}
	if found.inspects(q.Call.Tool) {
		own, scripts := keys.FindScripts(q.Call.Arguments)
		if scripts != nil || own.Unreadable[resource.Command] != "" {
			return found.entries().OfScripts(call, own, scripts)
		}
	}
	facts := keys.Find(q.Call.Arguments)
	if entries := found.entries(); entries.UsesFolders() {
		facts.Aliases = entries.Aliases(call, facts.Paths)
	}
	return facts
}

// The ranks of a part's verdict, as in the library's _ranked.
const (
	rankFinal = iota
	rankDenied
	rankHeld
	rankAllowed
)

func rankOf(v Verdict) int {
	switch {
	case v.Denial == nil:
		return rankAllowed
	case v.Held:
		return rankHeld
	case v.Denial.Reason == "deny_list", v.Denial.Reason == "session_patterns", !v.Denial.Code.IsPolicy():
		return rankFinal
	}
	return rankDenied
}

// askOfParts is by_context for a call with parts. Asking of each part alone lets its answer be remembered.
func (p *Policy) askOfParts(ctx context.Context, q *Question, all []resource.Facts, found *preparedContext) Verdict {
	var gravest Verdict
	var holds []string
	var charged charges
	start := time.Now()
	for i := range all {
		if time.Since(start) > libraryTimeout || ctx.Err() != nil {
			return failed("seal.authz", errTimeLimit)
		}
		part := all[i].Part
		verdict := p.askOfPart(ctx, q, &all[i], found)
		if rankOf(verdict) == rankFinal {
			return verdict
		}
		if i == 0 || rankOf(verdict) < rankOf(gravest) {
			gravest = verdict
		}
		holds = append(holds, verdict.Holds...)
		if part.Tool == part.Origin {
			charged.add(verdict.Grants, part.Effect.Builtin)
		}
	}
	if rankOf(gravest) == rankDenied {
		return gravest
	}
	gravest.Holds = distinct(holds)
	gravest.Grants, gravest.OtherGrants = charged.split()
	if gravest.Denial == nil && gravest.Grants != nil {
		gravest.Rule = gravest.Grants[0].Rule
	}
	return gravest
}

func (p *Policy) askOfPart(ctx context.Context, q *Question, part *resource.Facts, found *preparedContext) Verdict {
	asked := Question{Caller: q.Caller, Call: seal.Call{Tool: part.Part.Tool}}
	return p.askLibrary(ctx, &asked, part, found)
}

// PartVerdicts yields each part of a call, with what the caller's context says of it alone. It is for explaining a verdict.
//
// Internal: for pdp's own commands.
func (p *Policy) PartVerdicts(ctx context.Context, q Question) iter.Seq2[*resource.Part, Verdict] {
	return func(yield func(*resource.Part, Verdict) bool) {
		all := p.factsOf(&q).Parts
		for i := range all {
			if !yield(all[i].Part, p.askOfPart(ctx, &q, &all[i], p.contexts[q.Caller.Context])) {
				return
			}
		}
	}
}

// charges are the fewest lists of capabilities such that one of each list, charged once, pays for every run.
type charges struct {
	lists [][]Grant
	// builtin serves a command that starts no program.
	builtin []Grant
}

func (c *charges) add(grants []Grant, isBuiltin bool) {
	switch {
	case grants == nil:
	case isBuiltin:
		c.builtin = grants
	case !slices.ContainsFunc(c.lists, func(list []Grant) bool { return isSubset(list, grants) }):
		c.lists = append(slices.DeleteFunc(c.lists, func(list []Grant) bool { return isSubset(grants, list) }), grants)
	}
}

func (c *charges) split() (first []Grant, others [][]Grant) {
	if len(c.lists) == 0 {
		return c.builtin, nil
	}
	return c.lists[0], c.lists[1:]
}

func isSubset(some, all []Grant) bool {
	return !slices.ContainsFunc(some, func(grant Grant) bool { return !slices.Contains(all, grant) })
}

func withEffects(verdict Verdict, all []resource.Facts) Verdict {
	for i := range all {
		switch part := all[i].Part; {
		case part.Effect.Kind == "":
			verdict.Unreadable = true
		case part.Basis == "":
			verdict.Effects = append(verdict.Effects, part.Effect)
		}
	}
	return verdict
}

// runWords returns what deny entries and holds compare of a run, beside its command.
func runWords(part *resource.Part) []string {
	if part == nil {
		return nil
	}
	return slices.Concat(part.Effect.Words, part.Effect.Options, part.Effect.Operands)
}

func risksOf(effect *shell.Effect) (risks []string) {
	for _, risk := range effect.Risks {
		risks = append(risks, string(risk))
	}
	return risks
}
