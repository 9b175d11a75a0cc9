package rego

import (
	"context"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/wildcard"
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
			return wildcard.Match(c.ToolPattern, tool) && c.satisfiable(tool)
		})
}

func (c *Capability) satisfiable(tool string) bool {
	sub := c.SubcommandAllowlist
	limitsCommands := c.CommandAllowlist != nil || sub != nil
	somePath, someDomain := len(c.PathAllowlist) > 0, len(c.DomainAllowlist) > 0
	someCommand := limitsCommands && (c.CommandAllowlist == nil || len(c.CommandAllowlist) > 0) &&
		(sub == nil || len(sub.All)+len(sub.ByCommand) > 0)
	switch {
	case strings.HasPrefix(tool, "fs.") && c.PathAllowlist != nil:
		return somePath
	case strings.HasPrefix(tool, "cmd.") && limitsCommands:
		return someCommand
	case strings.HasPrefix(tool, "web.") && c.DomainAllowlist != nil:
		return someDomain
	}
	return somePath || someCommand || someDomain
}
