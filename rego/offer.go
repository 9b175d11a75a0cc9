package rego

import (
	"context"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Offers reports whether some arguments could get the caller a grant of the tool. It is for lists
// shown to the caller and allows nothing. Authors' rules, which depend on the arguments, are not asked.
//
// Internal: for pdp's own commands.
func (p *Policy) Offers(ctx context.Context, caller seal.Caller, tool string) bool {
	if !seal.ValidToolName(tool) {
		return false
	}
	question := Question{Caller: caller, Call: seal.Call{Method: mcp.MethodToolsCall, Tool: tool}}
	verdict := p.evaluate(ctx, &question, &resource.Facts{}, nil)
	denial := verdict.Denial
	if denial == nil || verdict.Held {
		return true
	}
	// Only an allowlist stands in the way, which the right resource satisfies unless it is empty.
	return denial.Code >= seal.PathNotAllowed && denial.Code <= seal.DomainNotAllowed &&
		slices.ContainsFunc(p.contexts[caller.Context].Capabilities, func(c Capability) bool {
			return pattern.Match(c.ToolPattern, tool) && c.satisfiable(tool)
		})
}

// satisfiable reports whether the allowlists allow some resource of the kind that the tool needs.
func (c *Capability) satisfiable(tool string) bool {
	commands := pattern.CommandPrefixes(c.CommandAllowlist, (*pattern.Subcommands)(c.SubcommandAllowlist))
	switch family := pattern.Family(tool); {
	case family == pattern.FileTools && c.PathAllowlist != nil:
		return len(c.PathAllowlist) > 0
	case family == pattern.CommandTools && commands != nil:
		return len(commands) > 0
	case family == pattern.WebTools && c.DomainAllowlist != nil:
		return len(c.DomainAllowlist) > 0
	}
	return len(c.PathAllowlist)+len(commands)+len(c.DomainAllowlist) > 0
}
