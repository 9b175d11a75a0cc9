package rego

import (
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/seal"
)

// describePart names the part that failed, says why, and says what would pass.
func describePart(q *Question, facts *resource.Facts, reason, culprit string) string {
	part := facts.Part
	if reason == "session_patterns" {
		return fmt.Sprintf("tool %s is outside this session's allowed_tool_patterns", seal.Quote(part.Origin))
	}
	subject := "the call"
	if part.Effect.Part != "" {
		subject = "the part " + seal.Quote(part.Effect.Part)
	}
	context := "SecurityContext " + seal.Quote(q.Caller.Context)
	const narrower = "name the files or a folder without it, or search with a tool that skips hidden files, such as rg"
	switch {
	case part.Basis == resource.Found:
		return fmt.Sprintf("%s would reach %s, which %s denies; %s", subject, seal.Quote(culprit), context, narrower)
	case part.Basis == resource.TooMany:
		return fmt.Sprintf("%s %s, which has too many files to check for one that %s denies; %s", subject, deed(part), context, narrower)
	case part.Basis == resource.Unseen:
		return fmt.Sprintf("%s %s, where it could reach a file that %s denies; %s", subject, deed(part), context, narrower)
	case part.Basis == resource.Named && part.Tool != string(shell.Run):
		return fmt.Sprintf("%s names %s, which %s denies; leave that word out", subject, seal.Quote(culprit), context)
	case reason == "deny_list" && culprit != "" && facts.Commands == nil && facts.Hosts == nil && culprit != part.Effect.Path:
		// The culprit is an example that was made from the entry, which is not the caller's to see.
		return fmt.Sprintf("%s %s, which covers a file that %s denies; name files or folders that leave it out",
			subject, deed(part), context)
	case reason == "url_missing":
		return fmt.Sprintf("%s %s, and %s limits tool %s to hosts; give a URL with a host that it grants",
			subject, deed(part), context, seal.Quote(part.Tool))
	case reason == "command_not_allowed", reason == "subcommand_not_allowed":
		return fmt.Sprintf("%s runs %s, which %s does not allow; use a program that it grants", subject, seal.Quote(culprit), context)
	}
	return fmt.Sprintf("%s %s, and %s; %s", subject, deed(part), describeCall(q, facts, reason, culprit), fix(part, reason))
}

// deed says what a part does.
func deed(part *resource.Part) string {
	effect := &part.Effect
	target := seal.Quote(effect.Path)
	if effect.Recursive {
		target += " and what is below it"
	}
	if effect.Via != "" {
		target += " through the link " + seal.Quote(effect.Via)
	}
	host := "a host that it does not name"
	if effect.Host != "" {
		host = seal.Quote(effect.Host)
	}
	switch effect.Kind {
	case shell.ReadFile:
		return "reads " + target
	case shell.WriteFile:
		return "changes " + target
	case shell.Fetch:
		return "fetches from " + host
	case shell.Send:
		return "sends data to " + host
	case shell.Eval:
		return "gives code to " + seal.Quote(effect.Program)
	case shell.Run:
	}
	return "runs " + seal.Quote(effect.Program)
}

func fix(part *resource.Part, reason string) string {
	switch {
	case reason == "path_not_allowed":
		return "keep to the folders that it grants"
	case reason == "domain_not_allowed":
		return "keep to the hosts that it grants"
	case reason != "deny_list" && part.Effect.Kind == shell.Eval:
		return "put the code in a file, and run that"
	}
	return "go on without this part"
}

// forPart ends the message of a capability's hold.
func forPart(part *resource.Part) string {
	if part == nil || part.Effect.Part == "" {
		return ""
	}
	text := " for the part " + seal.Quote(part.Effect.Part)
	if risks := risksOf(&part.Effect); risks != nil {
		text += " (risk: " + strings.Join(risks, ", ") + ")"
	}
	return text
}

// unsetNote explains a refusal that a missing folder may have caused.
func unsetNote(names []string) string {
	if len(names) == 0 {
		return ""
	}
	return "; the session has no value for " + strings.Join(names, " or ") +
		", and an entry that starts with one grants nothing, or denies every path"
}
