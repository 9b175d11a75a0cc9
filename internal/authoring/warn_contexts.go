package authoring

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/wildcard"
	"github.com/seal-pdp/seal-pdp/rego"
)

func (w *warnings) checkContexts(contexts []rego.Context, tools []rego.Tool, effort int64) {
	allowed := &budget{left: effort}
	for i := range contexts {
		w.checkContext(&contexts[i], tools, allowed)
	}
	if allowed.skipped > 0 {
		w.add(allowed.firstSkipped, "too_large", "this capability or deny list was not checked for warnings (%d in all were not): "+
			"there are too many capabilities, deny entries and allowlist entries to compare", allowed.skipped)
	}
}

func (w *warnings) checkContext(context *rego.Context, tools []rego.Tool, allowed *budget) {
	for _, entry := range context.DenyList {
		w.checkDenyEntry(entry)
	}
	var runners []runner
	for i := range context.Capabilities {
		c := &context.Capabilities[i]
		if !allowed.affords(context, c) {
			continue
		}
		if entry := hiddenBy(context.DenyList, c); entry != nil {
			w.add(c.Position, "hidden", "capability %s is hidden by the deny list: %s (%s) wins over it", c.ToolPattern, entry.Pattern, entry.Position)
			continue
		}
		w.checkMoot(context.Capabilities, i)
		w.checkUnconstrained(context.DenyList, c)
		commands := allowedCommands(c)
		if commands != nil || family(c.ToolPattern) == "cmd" || wildcard.Match(c.ToolPattern, "cmd.run") {
			runners = append(runners, runner{c, commands})
		}
		for _, command := range commands {
			if how := runsOthers(strings.Fields(command)); how != "" {
				w.add(c.Position, "interpreter", "capability %s allows %q, %s", c.ToolPattern, command, how)
			}
		}
	}
	if allowed.affordsDenials(context, tools) {
		w.checkDetours(context, runners, w.checkDenials(context, tools))
	}
}

func (w *warnings) checkDenials(context *rego.Context, tools []rego.Tool) (denials []denial) {
	var granted []string
	for _, c := range context.Capabilities {
		granted = append(granted, strings.ToLower(c.ToolPattern))
	}
	for _, entry := range context.DenyList {
		d := readDenial(entry, granted)
		w.misspelt(d.Position, "deny entry", d.Pattern, cmp.Or(d.toolSlip(granted), d.targetSlip(tools)))
		denials = append(denials, d)
	}
	return denials
}

// checkDenyEntry finds an entry such as cmd.run:/bin/rm.
func (w *warnings) checkDenyEntry(entry rego.DenyEntry) {
	for tool, target := range resource.DenyTargets(entry.Pattern) {
		folder, program := path.Split(target)
		namesProgram := strings.HasSuffix(folder, "bin/") && !strings.Contains(program, "*")
		switch lower := strings.ToLower(tool); {
		case target[0] != '/' || strings.HasPrefix(lower, "fs."):
		case namesProgram:
			w.add(entry.Position, "path_entry", "deny entry %s starts with /, so it is a path and denies no command; write %s:%s", entry.Pattern, tool, program)
		case strings.HasPrefix(lower, "cmd."):
			w.add(entry.Position, "path_entry", "deny entry %s starts with /, so it is a path: it denies no command, and a command's words are not held against it", entry.Pattern)
		}
	}
}

func deniedTool(denyList []rego.DenyEntry, pattern string) *rego.DenyEntry {
	for i := range denyList {
		if wildcard.Match(strings.ToLower(denyList[i].Pattern), strings.ToLower(pattern)) {
			return &denyList[i]
		}
	}
	return nil
}

// hiddenBy returns an entry that denies the capability's tools, or one of those that together deny a whole allowlist.
func hiddenBy(denyList []rego.DenyEntry, c *rego.Capability) *rego.DenyEntry {
	if entry := deniedTool(denyList, c.ToolPattern); entry != nil {
		return entry
	}
	for _, kind := range listKinds {
		var entry *rego.DenyEntry
		for _, allowed := range kind.entries(c) {
			if entry = deniedResource(denyList, c.ToolPattern, allowed, kind); entry == nil {
				break
			}
		}
		if entry != nil {
			return entry
		}
	}
	return nil
}

func deniedResource(denyList []rego.DenyEntry, pattern, allowed string, kind listKind) *rego.DenyEntry {
	for i := range denyList {
		for tool, target := range resource.DenyTargets(strings.ToLower(denyList[i].Pattern)) {
			isPath := target[0] == '/'
			if isPath != (kind.field == pathField) || !wildcard.Match(tool, strings.ToLower(pattern)) {
				continue
			}
			if isPath {
				target = trailingStars.ReplaceAllString(target, "")
			}
			if kind.covers(target, strings.ToLower(allowed)) {
				return &denyList[i]
			}
		}
	}
	return nil
}

func (w *warnings) checkUnconstrained(denyList []rego.DenyEntry, c *rego.Capability) {
	reaches := func(family string, usual ...string) bool {
		return strings.HasPrefix(strings.ToLower(c.ToolPattern), family) || slices.ContainsFunc(usual, func(name string) bool {
			return wildcard.Match(c.ToolPattern, family+name) && deniedTool(denyList, family+name) == nil
		})
	}
	if c.PathAllowlist == nil && reaches("fs.", "read", "write", "list", "delete") {
		w.add(c.Position, "no_allowlist", "capability %s has no path_allowlist, so it grants file tools every path", c.ToolPattern)
	}
	if allowedCommands(c) == nil && reaches("cmd.", "run") {
		w.add(c.Position, "no_allowlist", "capability %s has no command_allowlist, so it grants command tools any program", c.ToolPattern)
	}
}

// allowedCommands joins the command and subcommand lists into leading words. It is nil when any program may run.
func allowedCommands(c *rego.Capability) []string {
	names, subcommands := c.CommandAllowlist, c.SubcommandAllowlist
	if subcommands == nil || names == nil && subcommands.ByCommand == nil {
		return names
	}
	if names == nil {
		for name := range subcommands.ByCommand {
			names = append(names, name)
		}
	}
	commands := []string{}
	for _, entry := range names {
		words := strings.Fields(entry)
		next, listed := subcommands.All, true
		if subcommands.ByCommand != nil {
			next, listed = subcommands.ByCommand[words[0]]
		}
		switch anyWord := subcommands.ByCommand != nil && len(next) == 0; {
		case !listed:
		case anyWord, len(words) > 1 && slices.Contains(next, words[1]):
			commands = append(commands, entry)
		case len(words) == 1:
			for _, word := range next {
				commands = append(commands, entry+" "+word)
			}
		}
	}
	return commands
}
