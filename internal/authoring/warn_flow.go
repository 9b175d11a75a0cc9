package authoring

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// checkFlow looks at the fields that a session's memory goes by.
func (w *warnings) checkFlow(source rego.Source, lines entryLines) {
	for _, tool := range source.Tools {
		w.checkLabels(tool, lines)
	}
	allowed := &budget{left: maxEffort}
	for _, context := range source.Contexts {
		if context.Flow != nil {
			w.checkKnownTargets(context)
		}
		for i := range context.Capabilities {
			c := &context.Capabilities[i]
			if context.Flow == nil && c.Budget == nil {
				continue
			}
			if !allowed.spend(int64(len(source.Tools)+len(context.DenyList)), 1) {
				w.add(c.Position, "too_large", "the labels and budgets of this capability and the later ones were not checked: "+
					"there are too many capabilities and tools to compare")
				return
			}
			entries := entriesFor(source.Tools, c.ToolPattern)
			// An inspected command takes its labels from its parts.
			if context.Flow != nil && !c.InspectCommands && deniedTool(context.DenyList, c.ToolPattern) == nil {
				w.checkUnlabelled(c, entries)
			}
			if c.Budget != nil {
				w.checkBudget(c, entries, lines.of(c.Position, "budget", 0))
			}
		}
	}
}

// entriesFor returns the entries of tools.yaml that may apply to a tool which glob matches.
func entriesFor(tools []rego.Tool, glob string) (entries []rego.Tool) {
	for _, tool := range tools {
		if pattern.Overlaps(tool.Pattern, glob) {
			entries = append(entries, tool)
		}
		if pattern.Match(tool.Pattern, glob) {
			break
		}
	}
	return entries
}

func (w *warnings) checkUnlabelled(c *rego.Capability, entries []rego.Tool) {
	const consequence = "so its results count as untrusted, and after untrusted text nothing vouches for its calls"
	if len(entries) == 0 && !pattern.IsProtocolMethod(c.ToolPattern) {
		w.add(c.Position, "unlabelled", "%s has no labels, %s; give it effect, returns and targets in tools.yaml", c.ToolPattern, consequence)
	}
	for _, entry := range entries {
		if !entry.IsSet() {
			name, _ := pattern.Overlap(entry.Pattern, c.ToolPattern)
			w.add(c.Position, "unlabelled", "%s has no labels, %s; add effect, returns and targets to the first entry that matches it (%s)",
				name, consequence, entry.Position)
		}
	}
}

func (w *warnings) checkLabels(tool rego.Tool, lines entryLines) {
	for field, keys := range map[string][]string{"targets": tool.Targets, "trusted_fields": tool.TrustedFields} {
		for i, key := range keys {
			w.misspelt(lines.of(tool.Position, field, i), field+" entry", key, firstMistake(key, keySpellings))
		}
	}
	if tool.Effect != "read" {
		return
	}
	if len(tool.Targets) > 0 {
		w.add(lines.of(tool.Position, "targets", 0), "idle_flow", "the targets of %s are never checked, because a read is never held; "+
			"write effect: write if its arguments reach someone else, or delete them", tool.Pattern)
	}
	if len(tool.TrustedFields) > 0 && !slices.Contains(tool.WithDefaults().Returns, memory.Untrusted) {
		w.add(lines.of(tool.Position, "trusted_fields", 0), "idle_flow", "all of a result of %s is trusted, and not only its trusted_fields; "+
			"add untrusted to its returns, or delete them", tool.Pattern)
	}
}

var knownTargetSpellings = []spelling{
	spelt(`^\^|\$$|\\|\.\+|^\.\*|\(.*\|.*\)`, noRegexp),
	spelt(`[,;]`, onePerRow),
	spelt(`^@[^@]+\.[a-z]+$`, "is compared with a whole address; write * before the @"),
	spelt(`^\.[^/]+\.[a-z]+$`, "is compared with a whole host; write * before the first dot"),
}

func (w *warnings) checkKnownTargets(context rego.Context) {
	if !context.Flow.Vouching && len(context.Flow.KnownTargets) > 0 {
		w.add(context.Position, "idle_flow", "known_targets do nothing with vouching: false; delete one of the two")
	}
	for _, known := range context.Flow.KnownTargets {
		mistake := firstMistake(known, knownTargetSpellings)
		w.misspelt(context.Position, "known_targets entry", known, mistake)
		if mistake == "" && leavesTheOwnerOpen(known) {
			w.add(context.Position, "open_target", "known_targets entry %.200q matches names that a stranger can own; "+
				"end it in your own domain, as in *@example.com or *.example.com", known)
		}
	}
}

// leavesTheOwnerOpen reports whether a pattern is all stars, or has a star in the last two labels of its domain.
func leavesTheOwnerOpen(known string) bool {
	_, address, hasScheme := strings.Cut(known, "://")
	if !hasScheme {
		address = known
	}
	head, _, _ := strings.Cut(address, "/")
	if !strings.ContainsAny(head, "@.") {
		return head != "" && strings.Trim(head, "*") == ""
	}
	labels := strings.Split(head[strings.LastIndexByte(head, '@')+1:], ".")
	return strings.Contains(strings.Join(labels[max(0, len(labels)-2):], "."), "*")
}

var budgetSpellings = []spelling{
	spelt(`^\s|\s$`, "has a space at one end; delete it"),
	spelt(`[*,./\[]`, "is not one key; a budget sums one argument at the top level, and denies a call that lacks it"),
}

func (w *warnings) checkBudget(c *rego.Capability, entries []rego.Tool, at rego.Position) {
	argument := c.Budget.Argument
	w.misspelt(at, "the budget's argument", argument, cmp.Or(firstMistake(argument, budgetSpellings), argumentTypo(argument, entries)))
	if c.RequireApproval {
		w.add(at, "idle_flow", "the budget of %s does not say when to ask: every call needs approval, and none passes the total "+
			"even with one; to ask only about large amounts write a hold rule, or to keep both put the budget on a capability of its own",
			c.ToolPattern)
	}
	for _, entry := range entries {
		if entry.Effect == "read" && strings.Contains(c.ToolPattern, "*") && len(entries) > 1 {
			w.add(at, "idle_flow", "the budget of %s also covers %s, which only reads, and denies each of its calls that has no %.80q; "+
				"put the budget on the tools that spend", c.ToolPattern, entry.Pattern, argument)
		}
	}
}

// argumentTypo compares a name with the only other arguments that a bundle knows of, which are the targets.
func argumentTypo(argument string, entries []rego.Tool) string {
	var known []string
	for _, entry := range entries {
		known = append(known, entry.Targets...)
	}
	if slices.ContainsFunc(known, func(key string) bool { return strings.EqualFold(key, argument) }) {
		return ""
	}
	for _, key := range known {
		if isTypo(argument, key, true) {
			return fmt.Sprintf("is nearly one of the tool's targets, and a call without it is denied; did you mean %q?", key)
		}
	}
	return ""
}
