package rego

import (
	"fmt"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

// describe puts the library's reason into words. It names what the caller sent, never what the policy lists.
func describe(q *Question, facts *resource.Facts, reason, culprit string) string {
	if facts.Part != nil && facts.Part.Effect.Kind != "" {
		return describePart(q, facts, reason, culprit)
	}
	return describeCall(q, facts, reason, culprit)
}

func describeCall(q *Question, facts *resource.Facts, reason, culprit string) string {
	tool, context := seal.Quote(q.Call.Tool), "SecurityContext "+seal.Quote(q.Caller.Context)
	notAllowed := func(kind string) string {
		return fmt.Sprintf("%s %s is not allowed for tool %s by %s", kind, seal.Quote(culprit), tool, context)
	}
	missing := func(kind, key string) string {
		return fmt.Sprintf("%s limits the %ss of tool %s, and the call names none; send one as '%s', "+
			"or name the tool's own argument in tools.yaml", context, kind, tool, key)
	}
	switch reason {
	case "deny_list":
		if culprit != "" {
			return fmt.Sprintf("tool %s is denied for %s by %s", tool, seal.Quote(culprit), context)
		}
		return fmt.Sprintf("tool %s is denied by %s", tool, context)
	case "session_patterns":
		return fmt.Sprintf("tool %s is outside this session's allowed_tool_patterns", tool)
	case "path_not_allowed":
		return notAllowed("path")
	case "command_not_allowed":
		return notAllowed("command")
	case "subcommand_not_allowed":
		return notAllowed("the subcommand of")
	case "domain_not_allowed":
		return notAllowed("the host or port of")
	case "path_missing":
		return missing("path", "path")
	case "command_missing":
		return missing("command", "command")
	case "url_missing":
		return missing("URL", "url")
	case "path_unreadable":
		return facts.Unreadable[resource.Path]
	case "command_unreadable":
		return facts.Unreadable[resource.Command]
	case "url_unreadable":
		return facts.Unreadable[resource.URL]
	case "file_url":
		return fmt.Sprintf("%s limits tool %s to domains, and a file: URL has none", context, tool)
	default:
		return fmt.Sprintf("no capability of %s matches tool %s", context, tool)
	}
}
