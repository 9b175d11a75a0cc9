package authoring

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/base/terminal"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/rego"
)

// Lines puts the verdict into words. The first line starts with "allow" or "deny".
func (v *Verdict) Lines() []string {
	lines := []string{fmt.Sprintf("deny %d %s: %s", v.Code, v.Reason, v.Message)}
	if v.Allow {
		lines[0] = "allow"
	}
	if v.Rule != "" && v.Rule != v.Reason {
		lines = append(lines, "by "+v.Rule)
	}
	if l := v.Labels; l.RiskScore > 0 || len(l.SignalCategories)+len(l.TaintTags) > 0 {
		lines = append(lines, fmt.Sprintf("labels: risk_score %d, signal_categories %v, taint_tags %v",
			l.RiskScore, l.SignalCategories, l.TaintTags))
	}
	if v.Cause != "" {
		lines = append(lines, "cause: "+v.Cause)
	}
	if v.Explanation != nil {
		lines = append(lines, v.Explanation.lines()...)
	}
	if v.Memory != nil {
		lines = append(lines, v.Memory.lines()...)
	}
	for i := range lines {
		lines[i] = terminal.Escape(lines[i])
	}
	return lines
}

func (e *Explanation) lines() []string {
	lines := []string{"found: " + e.Resources.words()}
	for _, signal := range e.Signals {
		lines = append(lines, "signal: "+scan.Describe(signal))
	}
	for _, trial := range e.Capabilities {
		outcome := "does not grant: " + trial.Why
		if trial.Grants {
			outcome = "grants"
			if e.byDenyList {
				outcome = "would grant, but the deny list comes first"
			}
		}
		if trial.Holds {
			outcome = "requires approval for a part of this call"
			if trial.Grants {
				outcome = "grants, and requires approval"
			}
		}
		lines = append(lines, fmt.Sprintf("%s: capability %s %s", trial.Position, trial.Pattern, outcome))
	}
	for _, effect := range e.Effects {
		lines = append(lines, effect.line())
	}
	if len(e.Capabilities)+len(e.Effects) == 0 {
		lines = append(lines, fmt.Sprintf("no capability matches %s; the context has %s%s",
			e.tool, brief(e.Unmatched), nearmiss.Hint(e.tool, e.Unmatched)))
	}
	for _, objection := range e.Objections {
		rule := strings.TrimPrefix(objection.Package+"."+objection.Rule, "seal.rules.")
		lines = append(lines, fmt.Sprintf("rule %s says %s", rule, compact(objection.Element)))
	}
	return lines
}

func (r Resources) words() string {
	var commands, parts []string
	for _, argv := range r.Commands {
		commands = append(commands, compact(argv))
	}
	for i, list := range [][]string{r.Paths, r.Hosts, commands, r.Unreadable} {
		if len(list) > 0 {
			parts = append(parts, []string{"path ", "host ", "command ", "unreadable "}[i]+brief(list))
		}
	}
	if parts == nil {
		return "no path, URL or command"
	}
	return strings.Join(parts, "; ")
}

// why puts the library's refusal into words. Unlike a server's answer, it shows the list.
func why(c *rego.Capability, refusal finding) string {
	kind, fault, _ := strings.Cut(refusal.Reason, "_")
	list := "domain_allowlist [" + brief(c.DomainAllowlist) + "]"
	switch {
	case kind == "path":
		list = "path_allowlist [" + brief(c.PathAllowlist) + "]"
	case kind == "subcommand", kind == "command" && c.CommandAllowlist == nil:
		list = "subcommand_allowlist " + compact(c.SubcommandAllowlist)
	case kind == "command":
		list = "command_allowlist [" + brief(c.CommandAllowlist) + "]"
	}
	switch fault {
	case "not_allowed":
		return fmt.Sprintf("%q is outside %s", refusal.Resource, list)
	case "missing":
		return fmt.Sprintf("the call names no %s, and %s needs one", kind, list)
	case "unreadable":
		return fmt.Sprintf("a %s is unreadable, so it cannot be held against %s", kind, list)
	case "url":
		return "a file: URL has no host to hold against " + list
	}
	return refusal.Reason
}

// brief joins the start of a list.
func brief(list []string) string {
	const shown = 8
	if len(list) == 0 {
		return "none"
	}
	if len(list) > shown {
		list = append(slices.Clone(list[:shown]), fmt.Sprintf("and %d more", len(list)-shown))
	}
	return strings.Join(list, ", ")
}

func compact(value any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if encoder.Encode(value) != nil {
		return fmt.Sprint(value)
	}
	return strings.TrimSpace(text.String())
}
